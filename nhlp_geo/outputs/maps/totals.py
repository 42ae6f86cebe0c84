"""An allocation summed by commune, for the map and the tables: dwellings, quotas and access."""

import pandas as pd

from nhlp_geo.locale import Message, tr
from nhlp_geo.outputs.maps.content import MapContent, mean_access
from nhlp_geo.outputs.view import PlanView

_LIMITS = ("min_dwellings", "max_dwellings")
_TOTALS = ["sites_opened", "dwellings", "share", *_LIMITS, "binding"]


def totals_tables(view: PlanView, content: MapContent) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the dwellings by commune with each one's quota, then the quotas on other groups."""
    ours = content.sites[content.sites["role"] != "competitor"]
    built, opened = ours["dwellings"].where(ours["selected"], 0), set(content.chosen.index)

    def total(rows: pd.Index) -> dict[str, float]:
        count = built[rows].sum()
        return {
            "sites_opened": len(opened.intersection(rows)),
            "dwellings": count,
            "share": count / built.sum(),
        }

    groups = ours.dropna(subset="commune_key").groupby("commune_key", sort=False).groups.values()
    communes = {frozenset(rows): rows for rows in groups}
    limits, others = {}, []
    for quota in view.summary.get("quotas") or ():
        members = ours.index[ours["key"].isin([str(key) for key in quota["site_ids"]])]
        reached = (n for n in _LIMITS if abs((quota[n] or -1) - quota["dwellings"]) < 0.5)
        binding, used = next(reached, None), ours.loc[members[members.isin(opened)]]
        if binding and len(used) and (used["capacity"] - used["dwellings"] < 0.5).all():
            binding = "capacity"  # Easing the quota would not let these sites grow.
        rule = {name: quota[name] for name in _LIMITS} | {"binding": binding}
        if (key := frozenset(members)) in communes and key not in limits:
            limits[key] = rule
        else:
            group = f"{quota['column']} = {quota['label']}"
            others.append({"group": group, **total(members), **rule})
    rows = [
        {"commune": ours["commune"][own[0]], **total(own), **limits.get(key, {})}
        for key, own in communes.items()
        if key in limits or key & opened
    ]
    by_commune = pd.DataFrame(rows, columns=["commune", *_TOTALS])
    by_commune = by_commune.sort_values("dwellings", ascending=False, kind="stable")
    return by_commune, pd.DataFrame(others, columns=["group", *_TOTALS])


def access_table(content: MapContent) -> pd.DataFrame:
    """Return a row per commune or place that has buyers, the worst served first."""
    sources = content.sources[content.sources["demand"] > 0]
    groups, buyers = sources["commune_key"], sources["demand"]
    total, access = buyers.groupby(groups).sum(), mean_access(sources, groups)
    table = pd.DataFrame(
        {
            "place": sources["commune"].groupby(groups).first(),
            "buyers": total,
            "access": access,
            "against_average": access / mean_access(sources, 0 * buyers).iloc[0],
            "mean_distance": (buyers * sources["mean_distance"]).groupby(groups).sum() / total,
        }
    )
    return table.sort_values("access", kind="stable")


def worst_served(content: MapContent) -> list[tuple[Message, pd.DataFrame, int]]:
    """Return the lists of places worth showing: a title, a table, and how many rows to show."""
    places = access_table(content)
    if len(places) <= 20:
        return [(tr("Homes within reach"), places, 20)]
    # The very worst served are hamlets on the edge, whatever the plan.
    larger = places[places["buyers"] > places["buyers"].mean()][:10]
    return [
        (tr("Served worst"), places, 5),
        (tr("Served worst, among the larger places"), larger, 10),
    ]
