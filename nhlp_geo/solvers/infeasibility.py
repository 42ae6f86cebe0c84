"""Why no plan fits, and what would make one fit."""

import math
import time

import numpy as np

from nhlp_geo.errors import InfeasibleError, name_some
from nhlp_geo.model import Problem, evaluate, sites_with
from nhlp_geo.model.evaluation import fits
from nhlp_geo.solvers.search import least_spending

_REMEDIES = {
    "capacity": "Buyers choose freely, and every plan sends more of them to some site than its "
    "capacity. Raise the capacities or max_sites, or lower the number of buyers.",
    "min_dwellings": "Every plan leaves some open site with fewer buyers than its min_dwellings. "
    "Lower min_dwellings, or require fewer sites.",
}


def obvious_conflict(problem: Problem) -> str | None:
    """Say which rule no plan can obey, where counting is enough to tell."""
    required, candidates = sites_with(problem, "required"), sites_with(problem, "candidate")
    buyers, free = float(problem.demand.sum()), problem.max_sites - required.size
    if free < 0:
        return (
            f"{required.size} sites are required, but max_sites is {problem.max_sites}. "
            "Raise max_sites, or require fewer sites."
        )
    least = float(problem.min_dwellings[required].sum())
    if not fits(least, buyers):
        return (
            f"The min_dwellings of the required sites add up to {_amount(least)}, but there are "
            f"only {_amount(buyers)} buyers. Lower min_dwellings, or require fewer sites."
        )
    largest = np.sort(problem.capacity[candidates])[::-1][:free]
    room = float(problem.capacity[required].sum() + largest.sum())
    if not sites_with(problem, "competitor").size and not fits(buyers, room):
        return (
            f"There are {_amount(buyers)} buyers, but a plan has a capacity of {_amount(room)} "
            f"dwellings at most: {_amount(buyers - room)} short. Raise the capacities or "
            "max_sites, lower the number of buyers, or add competitors to house the others."
        )
    return None


def explain(problem: Problem, *, time_limit: float, threads: int | None) -> InfeasibleError:
    """Make the error for a problem that is proved infeasible."""
    if conflict := obvious_conflict(problem):
        return InfeasibleError(f"No plan fits. {conflict}")
    deadline = time.monotonic() + time_limit
    if problem.budget is not None:
        cheapest = least_spending(problem, time_limit=time_limit, threads=threads)
        if cheapest.plans:
            needed = evaluate(problem, cheapest.plans[0]).spending
            return _budget_error(problem, problem.budget, needed, cheapest.stopped_by is None)
        if cheapest.stopped_by:
            return InfeasibleError(
                f"No plan fits both the budget of {_amount(problem.budget)} and the site rules. "
                "Time ran out before a budget that would do was found: try with no budget."
            )
    return InfeasibleError(
        f"No plan fits, whatever the budget. {_rule(problem, deadline, threads)}"
    )


def _budget_error(problem: Problem, budget: float, needed: float, proved: bool) -> InfeasibleError:
    amount = _rounded_up(needed)
    if not sites_with(problem, "competitor").size:
        amount += f" ({_rounded_up(needed / problem.demand.sum())} per dwelling)"
    worst = "" if problem.uncertainty is None else " in the worst case"
    remedy = (
        f"The smallest budget that would do is {amount}."
        if proved
        else f"A budget of {amount} would do; time ran out before a smaller one was ruled out."
    )
    buyers = _amount(float(problem.demand.sum()))
    message = f"No plan fits the budget of {_amount(budget)} for {buyers} buyers{worst}. {remedy}"
    if np.isfinite(problem.capacity).any():
        message += (
            " Buyers choose freely, and a plan that sends a site more than its capacity is ruled "
            "out, so fewer buyers or larger capacities may help as well."
        )
    return InfeasibleError(message, needed if proved else None)


def _rule(problem: Problem, deadline: float, threads: int | None) -> str:
    """Name the limit on dwellings whose removal alone lets a plan through."""
    for rule, remedy in _REMEDIES.items():
        left = max(deadline - time.monotonic(), 1)
        if least_spending(problem.replace(**{rule: None}), time_limit=left, threads=threads).plans:
            return remedy
    return f"No set of sites keeps within its limits on dwellings: loosen {name_some(_REMEDIES)}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.6g}"


def _rounded_up(value: float) -> str:
    """Round up, so that the amount does fit when it is typed back."""
    digits = 0 if value >= 1e4 else 5 - math.floor(math.log10(value))
    return _amount(math.ceil(value * 10**digits * (1 - 1e-12)) / 10**digits)
