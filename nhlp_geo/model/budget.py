"""Budgets stated per dwelling, as an amount or as a level of the sites' costs."""

from collections.abc import Callable

import numpy as np

from nhlp_geo.arguments import Floats, number
from nhlp_geo.errors import unknown_choice
from nhlp_geo.locale import tr

LEVELS: dict[str, Callable[[Floats], float]] = {
    "median": lambda cost: float(np.median(cost)),
    "mean": lambda cost: float(cost.mean()),
    "q3": lambda cost: float(np.quantile(cost, 0.75)),
    "mean+sd": lambda cost: float(cost.mean() + (cost.std(ddof=1) if cost.size > 1 else 0)),
}


def total_budget(per_dwelling: float | str, cost: Floats, buyers: float) -> float:
    """Return the budget that houses every buyer at that cost per dwelling."""
    if not isinstance(per_dwelling, str):
        return buyers * number("budget_per_dwelling", per_dwelling)
    if per_dwelling not in LEVELS:
        raise unknown_choice(tr("budget level"), per_dwelling, LEVELS)
    return buyers * LEVELS[per_dwelling](cost)
