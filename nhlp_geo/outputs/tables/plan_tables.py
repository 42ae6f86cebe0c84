"""The tables that the report and the workbook draw from plans."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.outputs.maps.content import MapContent, mean_access
from nhlp_geo.outputs.view import PlanView, Summary, is_allocation, option

_TARGETS = ("objective", "spending")
#: Columns of the sites and the segments that only some plans have.
OPTIONAL = ("commune", "capacity", "buildable_area", "pressure", "access", "price_of_robustness")


def plans_table(plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a row per plan. Its worst case is the stress test's, or else a robust plan's own."""
    common = ("status", "gap", "dwellings", "nominal_objective", "nominal_spending", "budget")
    means = ("mean_distance", "mean_price", "price_gap", "price_of_robustness")
    rows = []
    for label, view in plans.items():
        summary = {"nominal_spending": view.summary["spending"], **view.summary}
        worst: dict[str, Any] = {f"worst_{name}": None for name in (*_TARGETS, "under")}
        if option(summary, "uncertainty"):
            worst = {f"worst_{name}": summary[name] for name in _TARGETS} | {"worst_under": "own"}
        rows.append(
            {"plan": label, "sites_opened": len(summary["selected"])}
            | {name: summary.get(name) for name in (*common, *means)}
            | (_tested(summary, tables) or worst)
        )
    return pd.DataFrame(rows)


def _tested(summary: Summary, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Find a plan's worst case in a stress test.

    The test has labels of its own, so the plan is known by its figures: a worst case, less the
    harms that make it up, is the forecast, unless the test gives that itself.
    """
    if "stress" not in tables:
        return {}
    harms = tables["worst_case"].groupby(["plan", "target"])["harm"].sum()
    forecast = [summary[f"nominal_{name}"] for name in _TARGETS]
    for row in tables["stress"].to_dict("records"):
        lost, spent = (harms.get((row["plan"], name), 0) for name in _TARGETS)
        unharmed = [row["worst_objective"] + lost, row["worst_spending"] - spent]
        if is_allocation(summary) and "nominal_objective" in row:
            unharmed[0] = row["nominal_objective"]
        if np.allclose(unharmed, forecast, rtol=1e-9, atol=1e-12):
            worst = {f"worst_{name}": row[f"worst_{name}"] for name in _TARGETS}
            return worst | {"worst_under": "stress"}
    return {}


def sites_table(content: MapContent) -> pd.DataFrame:
    """Return a row per site: ours and the competitors', each the largest first, then the rest."""
    rest = content.sites.drop(content.opened.index)
    wanted = rest["pressure"].where(rest["role"] == "candidate")
    rest = rest.loc[wanted.sort_values(ascending=False, kind="stable").index]
    sites = pd.concat([content.opened, rest])
    table = pd.DataFrame(
        {
            "site_id": sites["key"],
            "name": sites["name"],
            "commune": sites["where"].where(sites["where"] != ""),
            "selected": sites["selected"],
            "role": sites["role"],
            "dwellings": sites["dwellings"],
            "capacity": sites["capacity"].where(sites["role"] != "competitor"),
            "buildable_area": sites["buildable_area"],
            "pressure": sites["pressure"],
            "share": sites["dwellings"] / content.sources["demand"].sum(),
            "price": sites["price"],
            "spending": sites["spending"].where(sites["selected"]),
            "mean_distance": content.mean_distances().reindex(sites.index),
        }
    )
    return table.drop(columns="share") if content.allocation else table


def segments_table(view: PlanView, content: MapContent) -> pd.DataFrame:
    """Return a row per segment of buyers."""
    columns = ("segment", "buyers", "mean_distance", "mean_price", "purchasing_power", "price_gap")
    table = pd.DataFrame(view.summary.get("segments") or [], columns=[*columns, "utility"])
    if not content.allocation:
        return table
    access = mean_access(content.sources, content.sources["segment"])
    return table.drop(columns="utility").assign(access=table["segment"].map(access))


def scores_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the user's lists. One that breaks a rule is no plan, and has no loss."""
    return scores.assign(loss=scores["loss"].where(scores["feasible"]))


def stress_table(stress: pd.DataFrame) -> pd.DataFrame:
    """Return a stress test's plans, the loss when feasible before the loss over all draws."""
    table = stress.drop(columns="loss")
    table.insert(list(table).index("loss_when_feasible") + 1, "loss", stress["loss"])
    return table
