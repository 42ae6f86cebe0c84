"""A plan on standard output, and the tables that are added to it on request."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from nhlp_geo.cli import printing as p
from nhlp_geo.locale import tr

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.planning.plan import Plan

_FEW = 5
_STOPS = {
    "time_limit": tr("time ran out (raise `time_limit`)"),
    "gap": tr("the target `gap` was reached"),
    "interrupt": tr("the search was stopped"),
    "tolerance": tr("the solver's rounding prevents a proof"),
}


def show_plan(plan: Plan) -> None:
    """Write the chosen sites, what they cost, and whether the plan is proved best."""
    from nhlp_geo.outputs.labels import names

    summary, chosen = plan.summary, plan.sites[plan.sites["selected"]]
    chosen = chosen.assign(name=names(chosen)).sort_values("dwellings", ascending=False)
    sized = summary.get("model") == "allocation"
    telling = all(
        str(key) in (name, *name.split()) for key, name in chosen[["id", "name"]].to_numpy()
    )
    placed = "commune_name" in chosen and not chosen["name"].equals(chosen["commune_name"])
    layout: p.Layout = {
        "name": (tr("Site"), str),
        **({} if telling else {"id": (tr("Id"), str)}),
        **({"commune_name": (tr("Commune"), str)} if placed else {}),
        "price": (tr("Price, €/m²"), _count),
        "whole_dwellings" if sized else "dwellings": (tr("Dwellings"), _count),
        **({"capacity": (tr("Capacity"), _count)} if "capacity" in chosen else {}),
        "spending": (tr("Spending"), p.words().euros),
    }
    p.show_table(chosen, layout)
    options, unit = summary["options"], summary["unit"]
    goal, worth = p.objective_column(options["objective"])
    counts = {key: _count(summary[key]) for key in ("dwellings", "buyers")}
    trip = tr("Mean distance") if unit == "km" else tr("Mean trip")
    lines = {
        tr("Dwellings"): tr("{dwellings}, for {buyers} buyers", **counts),
        trip: p.words().distance(summary["mean_distance"], unit),
        tr("Spending"): p.spending(plan.nominal_spending, plan.budget),
        goal: worth(plan.nominal_objective),
    }
    if options.get("uncertainty"):
        lines[tr("Worst case")] = tr(
            "{goal} {value}; spending {spending}",
            goal=goal.lower(),
            value=worth(plan.objective),
            spending=p.spending(plan.spending, plan.budget),
        )
    if (price := summary.get("price_of_robustness")) is not None:
        lines[tr("Price of robustness")] = p.percent(price)
    width = max(len(p.shown(label)) for label in lines) + 2
    p.write()
    for label, figure in lines.items():
        p.write(p.shown(label).ljust(width) + figure)
    p.write("\n" + _verdict(plan))
    if (plan.problem.role == "competitor").any() and options["objective"] == "satisfaction":
        p.say("The other buyers go to competitors. To sell the most, use `objective=sales`.")
    if sized and (chosen["whole_dwellings"] < _FEW).any() and not options.get("min_dwellings"):
        p.say("Some sites get only a few dwellings. To avoid that, give `min_dwellings`.")
    if options["utility"] == "zscore":
        p.say("Z-scores predict real moves poorly. For choices fitted to them: `utility=fitted`.")


def show_what_if(plan: Plan, tables: dict[str, DataFrame], alternatives: int) -> None:
    """Write the alternatives, the user's own list and the effect of each site, if asked for."""
    options = plan.summary["options"]
    figures: p.Layout = {
        "objective": p.objective_column(options["objective"], worst=bool(options["uncertainty"])),
        "loss": (tr("Loss"), p.percent),
        "spending": (tr("Spending"), p.words().euros),
    }
    sites = {"sites": (tr("Sites"), str)}
    for row in tables["gains"].itertuples() if "gains" in tables else ():
        what = tr("One more site") if row.change == "max_sites" else tr("A tenth more budget")
        gains = {"gain": p.percent(row.gain), "most": p.percent(row.gain_bound)}
        if gains["gain"] == gains["most"]:
            p.say("{what} would add {gain} of homes within reach.", what=what, gain=gains["gain"])
        else:
            p.say("{what} would add {gain} to {most} of homes within reach.", what=what, **gains)
    if (table := tables.get("alternatives")) is not None:
        layout = {"rank": (tr("Rank"), str), **sites, **figures}
        layout["status"] = tr("Status"), p.terms("rank_status")
        p.show_table(table, layout, tr("The best plans"))
        if len(table) < alternatives:
            proved = table["status"].iloc[0] == "optimal"
            p.say(tr("No other plan fits.") if proved else tr("No other plan was found in time."))
    if (table := tables.get("scores")) is not None:
        # A list that breaks a rule may score higher, which is no gain.
        table = table.assign(loss=table["loss"].where(table["feasible"]))
        layout = {**sites, **figures, "violations": (tr("Rules broken"), p.terms("rule"))}
        p.show_table(table, layout | {"at_fault": (tr("At fault"), str)}, tr("Your list"))
    if (table := tables.get("site_effects")) is not None:
        layout = {"name": (tr("Site"), str), "site_id": (tr("Id"), str)}
        layout["change"] = tr("Change"), p.terms("change")
        layout |= {"dwellings": (tr("Dwellings"), p.words().number)} if "dwellings" in table else {}
        layout |= figures
        layout["status"] = tr("Status"), p.terms("status")
        layout["blocked_by"] = tr("Blocked by"), p.terms("blocked_by")
        p.show_table(table, layout, tr("Dropping a site, or forcing it in"))


def _verdict(plan: Plan) -> str:
    if plan.status == "optimal":
        return tr("This plan is proved best (optimal).")
    why = tr("Not proved best (feasible): {why}.", why=_STOPS[plan.summary["stopped_by"]]) + " "
    if plan.gap >= 1 and plan.summary.get("model") != "allocation":
        return why + tr("No plan can be better than {bound}.", bound=p.score(plan.bound))
    gap = p.words().percent(math.ceil(plan.gap * 1e4) / 1e4, 2)
    return why + tr("No plan can be better by more than {gap}.", gap=gap)


def _count(value: float) -> str:
    return p.words().number(value, int(value < 10 and value % 1 > 0))
