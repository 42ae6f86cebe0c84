"""Results on standard output, in a planner's words."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli.terminal import printable

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.planning.plan import Plan

#: For each column to show, its heading and how to write a value.
Layout = Mapping[str, tuple[str, Callable[[Any], str]]]
_MOST_ROWS = 40
_STOPS = {
    "time_limit": "time ran out (raise --time-limit)",
    "gap": "the target --gap was reached",
    "interrupt": "the search was stopped",
    "tolerance": "the MILP solver's rounding prevents a proof (try --method search)",
}


def euros(value: float) -> str:
    """Write an amount."""
    return f"{value / 1e6:,.1f} M€" if value >= 1e6 else f"{value:,.0f} €"


def percent(value: float) -> str:
    """Write a fraction."""
    return f"{100 * value:z.1f} %"


def score(value: float) -> str:
    """Write an objective."""
    return f"{value:.4f}"


def objective_column(objective: str, *, worst: bool = False) -> tuple[str, Callable[[Any], str]]:
    """Return what to call an objective, and how to write it."""
    name, write = ("Share of sales", percent) if objective == "sales" else ("Satisfaction", score)
    return f"{name} at worst" if worst else name, write


def count(value: float) -> str:
    """Write a number of dwellings or buyers."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}"


def say(text: str = "") -> None:
    """Write a line."""
    sys.stdout.write(printable(text) + "\n")


def show_table(frame: DataFrame, layout: Layout, title: str | None = None) -> None:
    """Write the first rows of a table, leaving out columns that are empty."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns = []
    for name, (heading, write) in layout.items():
        cells = ["" if _blank(value) else write(value) for value in frame[name][:_MOST_ROWS]]
        if any(cells):
            table.add_column(heading, justify="left" if write is str else "right", overflow="fold")
            columns.append([Text(printable(cell)) for cell in cells])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    if title:
        say(f"\n{title}")
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
    Console(width=width).print(table)
    if len(frame) > _MOST_ROWS:
        say(f"({len(frame) - _MOST_ROWS} more rows are in the results folder.)")


def show_plan(plan: Plan) -> None:
    """Write the chosen sites, what they cost, and whether the plan is proved best."""
    from nhlp_geo.outputs.labels import names

    summary, chosen = plan.summary, plan.sites[plan.sites["selected"]]
    chosen = chosen.assign(name=names(chosen)).sort_values("dwellings", ascending=False)
    layout: Layout = {
        "name": ("Site", str),
        **({} if chosen["name"].equals(chosen["id"].astype(str)) else {"id": ("Id", str)}),
        "price": ("Price, €/m²", count),
        "dwellings": ("Dwellings", count),
        **({"capacity": ("Capacity", count)} if "capacity" in chosen else {}),
        "spending": ("Spending", euros),
    }
    show_table(chosen, layout)
    robust, options = summary["options"].get("uncertainty"), summary["options"]
    goal, worth = objective_column(options["objective"])
    lines = {
        "Dwellings": f"{count(summary['dwellings'])}, for {count(summary['buyers'])} buyers",
        "Mean distance" if summary["unit"] == "km" else "Mean trip": (
            f"{summary['mean_distance']:.1f} {summary['unit']}"
        ),
        "Spending": spending(plan.nominal_spending, plan.budget),
        goal: worth(plan.nominal_objective),
    }
    if robust:
        lines["Worst case"] = (
            f"{goal.lower()} {worth(plan.objective)}; "
            f"spending {spending(plan.spending, plan.budget)}"
        )
    say()
    for label, figure in lines.items():
        say(f"{label:<15}{figure}")
    say(f"\n{verdict(plan)}")
    if (plan.problem.role == "competitor").any() and options["objective"] != "sales":
        say("The other buyers go to competitors. To sell the most, use --objective sales.")


def verdict(plan: Plan) -> str:
    """Say what is proved."""
    if plan.status == "optimal":
        return "This plan is proved best (optimal)."
    margin = f"by more than {math.ceil(plan.gap * 1e4) / 100:.2f} %"
    limit = margin if plan.gap < 1 else f"than {score(plan.bound)}"
    reason = _STOPS[plan.summary["stopped_by"]]
    return f"Not proved best (feasible): {reason}. No plan can be better {limit}."


def spending(amount: float, budget: float | None) -> str:
    """Write an amount beside its budget."""
    if not budget:
        return f"{euros(amount)} (no budget)" if budget is None else euros(amount)
    return f"{euros(amount)}, {percent(amount / budget)} of the budget of {euros(budget)}"


def _blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
