"""The tables that ``solve`` adds on request, on standard output."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nhlp_geo.cli.printing import Layout, euros, objective_column, percent, say, show_table

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.planning.plan import Plan


def show_what_if(plan: Plan, tables: dict[str, DataFrame], alternatives: int) -> None:
    """Write the alternatives, the user's own list and the effect of each site, if asked for."""
    options = plan.summary["options"]
    figures: Layout = {
        "objective": objective_column(options["objective"], worst=bool(options["uncertainty"])),
        "loss": ("Loss", percent),
        "spending": ("Spending", euros),
    }
    sites, status = {"sites": ("Sites", str)}, {"status": ("Status", str)}
    if (table := tables.get("alternatives")) is not None:
        show_table(table, {"rank": ("Rank", str), **sites, **figures, **status}, "The best plans")
        if len(table) < alternatives:
            proved = table["status"].iloc[0] == "optimal"
            say("No other plan fits." if proved else "No other plan was found in time.")
    if (table := tables.get("scores")) is not None:
        # A list that breaks a rule may score higher, which is no gain.
        table = table.assign(loss=table["loss"].where(table["feasible"]))
        show_table(table, {**sites, **figures, "violations": ("Rules broken", str)}, "Your list")
    if (table := tables.get("site_effects")) is not None:
        site = {"name": ("Site", str), "site_id": ("Id", str), "change": ("Change", str)}
        layout = {**site, **figures, **status, "blocked_by": ("Blocked by", str)}
        show_table(table, layout, "Dropping a site, or forcing it in")
