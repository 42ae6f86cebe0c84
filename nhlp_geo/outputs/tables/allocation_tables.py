"""The tables that only an allocation has: its totals against the quotas, and access."""

import pandas as pd

from nhlp_geo.outputs.maps.content import MapContent, mean_access
from nhlp_geo.outputs.view import PlanView

_LIMITS = ("min_dwellings", "max_dwellings")
_TOTALS = ["sites_opened", "dwellings", "share", *_LIMITS, "binding"]


def totals_tables(view: PlanView, content: MapContent) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the dwellings by commune with each one's quota, then the quotas on other groups."""
    ours = content.sites[content.sites["role"] != "competitor"]
    built = ours["dwellings"].where(ours["selected"], 0)

    def total(rows: pd.Index) -> dict[str, float]:
        count = built[rows].sum()
        opened = ours.loc[rows, "selected"].sum()
        return {"sites_opened": opened, "dwellings": count, "share": count / built.sum()}

    communes = {frozenset(own.index): own for _, own in ours.groupby("commune_key", sort=False)}
    limits, others = {}, []
    for quota in view.summary.get("quotas") or ():
        members = ours.index[ours["key"].isin([str(key) for key in quota["site_ids"]])]
        reached = (n for n in _LIMITS if abs((quota[n] or -1) - quota["dwellings"]) < 0.5)
        rule = {name: quota[name] for name in _LIMITS} | {"binding": next(reached, None)}
        if (key := frozenset(members)) in communes and key not in limits:
            limits[key] = rule
        else:
            group = f"{quota['column']} = {quota['label']}"
            others.append({"group": group, **total(members), **rule})
    rows = [
        {"commune": own["commune"].iloc[0], **total(own.index), **limits.get(key, {})}
        for key, own in communes.items()
        if key in limits or own["selected"].any()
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
