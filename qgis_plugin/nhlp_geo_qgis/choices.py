"""What the dialog and the algorithms offer: the engine's keys, each with a planner's words.

Saved Processing models hold a choice by its position: add new ones at the end.
"""

from __future__ import annotations

from typing import Optional

from .text import tr

Choices = list[tuple[Optional[str], str]]
#: For each layer, the option that says which of its fields holds what.
COLUMN_KEYS = {"demand": "demand_columns", "sites": "site_columns", "communes": "commune_columns"}


def columns(layer: str) -> dict[str, str]:
    """Return the captions of a layer's field pickers, the main ones first."""
    return {
        "communes": {"code": tr("INSEE code"), "name": tr("Name")},
        "demand": {
            "id": tr("Identifier"),
            "demand": tr("Buyers"),
            "purchasing_power": tr("Can pay"),
            "name": tr("Name"),
            "income": tr("Income"),
            "distance_weight": tr("Weight of distance"),
        },
        "sites": {
            "id": tr("Identifier"),
            "price": tr("Sale price"),
            "cost": tr("Cost per dwelling"),
            "name": tr("Name"),
            "role": tr("Role"),
            "capacity": tr("Most dwellings"),
            "min_dwellings": tr("Fewest dwellings"),
            "fixed_cost": tr("Fixed cost"),
        },
    }.get(layer, {})


def within(label: str, part: str) -> str:
    """Name a layer's field picker, or a list's entry."""
    return tr("{label}: {part}", label=label, part=part)


def budget_levels() -> Choices:
    """Return the budgets per dwelling that follow from the sites' costs."""
    return [
        ("median", tr("Per dwelling: the sites' median cost")),
        ("mean", tr("Per dwelling: the sites' mean cost")),
        ("q3", tr("Per dwelling: the sites' third quartile")),
        ("mean+sd", tr("Per dwelling: mean cost plus a standard deviation")),
    ]


def preferences() -> Choices:
    """Return what buyers may mind most."""
    return [
        (None, tr("As the data suggest")),
        ("distance", tr("Staying near home")),
        ("price", tr("The price")),
        ("income", tr("Price on low incomes, distance on high")),
    ]


def uncertainties() -> Choices:
    """Return what a plan may guard against."""
    return [
        (None, tr("Nothing: trust the forecast")),
        ("demand", tr("More or fewer buyers than forecast")),
        ("preference", tr("Buyers whose priorities differ")),
    ]


def metrics() -> Choices:
    """Return the measures of a trip."""
    return [(None, tr("Distance (km)")), ("time", tr("Driving time (minutes)"))]


def objectives() -> Choices:
    """Return what a plan may maximise."""
    return [(None, tr("Buyers' satisfaction")), ("sales", tr("Sales, against competitors"))]


def utilities() -> Choices:
    """Return the scales on which buyers compare sites."""
    return [(None, tr("Relative to the other sites")), ("fixed", tr("On a fixed scale"))]


def scales() -> Choices:
    """Return how buyers may rate sites, the one for new studies first."""
    return [
        ("fitted", tr("As in moves observed in France")),
        ("zscore", tr("Relative to the other sites")),
        ("fixed", tr("On a fixed scale")),
    ]


def methods() -> Choices:
    """Return the solvers."""
    searches: Choices = [(None, tr("Automatic")), ("search", tr("Built-in exact search"))]
    return [*searches, ("highs", "HiGHS"), ("gurobi", "Gurobi")]
