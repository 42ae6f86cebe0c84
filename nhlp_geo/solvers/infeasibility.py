"""Why no plan fits, and what would make one fit."""

import math
import time

import numpy as np

from nhlp_geo.errors import InfeasibleError
from nhlp_geo.locale import Message, tr
from nhlp_geo.model import Problem, evaluate, sites_with
from nhlp_geo.model.evaluation import fits
from nhlp_geo.solvers.search import least_spending

_REMEDIES = {
    "capacity": tr(
        "Buyers choose freely, and every plan sends more of them to some site than its capacity. "
        "Raise the capacities or `max_sites`, or lower the number of buyers."
    ),
    "min_dwellings": tr(
        "Every plan leaves some open site with fewer buyers than its min_dwellings. "
        "Lower min_dwellings, or require fewer sites."
    ),
}
# Amounts from this up are written as whole numbers, and smaller ones with six digits.
_WHOLE = 1e4


def obvious_conflict(problem: Problem) -> Message | None:
    """Say which rule no plan can obey, where counting is enough to tell."""
    required, candidates = sites_with(problem, "required"), sites_with(problem, "candidate")
    buyers, free = float(problem.demand.sum()), problem.max_sites - required.size
    if free < 0:
        return tr(
            "{required} sites are required, but `max_sites` is {most}. "
            "Raise `max_sites`, or require fewer sites."
        ).fill(required=required.size, most=problem.max_sites)
    least = float(problem.min_dwellings[required].sum())
    if not fits(least, buyers):
        return tr(
            "The min_dwellings of the required sites add up to {least}, but there are only "
            "{buyers} buyers. Lower min_dwellings, or require fewer sites."
        ).fill(least=_amount(least), buyers=_amount(buyers))
    largest = np.sort(problem.capacity[candidates])[::-1][:free]
    room = float(problem.capacity[required].sum() + largest.sum())
    if not sites_with(problem, "competitor").size and not fits(buyers, room):
        return tr(
            "There are {buyers} buyers, but a plan has a capacity of {room} dwellings at most: "
            "{short} short. Raise the capacities or `max_sites`, lower the number of buyers, or "
            "add competitors to house the others."
        ).fill(buyers=_amount(buyers), room=_amount(room), short=_amount(buyers - room))
    return None


def explain(problem: Problem, *, time_limit: float, threads: int | None) -> InfeasibleError:
    """Make the error for a problem that is proved infeasible."""
    if conflict := obvious_conflict(problem):
        return InfeasibleError("No plan fits. {why}", why=conflict)
    deadline = time.monotonic() + time_limit
    if problem.budget is not None:
        cheapest = least_spending(problem, time_limit=time_limit, threads=threads)
        if cheapest.plans:
            needed = evaluate(problem, cheapest.plans[0]).spending
            return _budget_error(problem, problem.budget, needed, cheapest.stopped_by is None)
        if cheapest.stopped_by:
            return InfeasibleError(
                "No plan fits both the budget of {budget} and the site rules. "
                "Time ran out before a budget that would do was found: try with no budget.",
                budget=_euros(problem.budget),
            )
    why = _rule(problem, deadline, threads)
    return InfeasibleError("No plan fits, whatever the budget. {why}", why=why)


def _budget_error(problem: Problem, budget: float, needed: float, proved: bool) -> InfeasibleError:
    amount, buyers = _rounded_up(needed), float(problem.demand.sum())
    if not sites_with(problem, "competitor").size:
        amount += tr(" ({each} per dwelling)", each=_rounded_up(needed / buyers))
    message = tr("No plan fits the budget of {budget} for {buyers} buyers{worst}. ")
    worst = "" if problem.uncertainty is None else tr(" in the worst case")
    message = message.fill(budget=_euros(budget), buyers=_amount(buyers), worst=worst) + (
        tr("The smallest budget that would do is {amount}.")
        if proved
        else tr("A budget of {amount} would do; time ran out before a smaller one was ruled out.")
    ).fill(amount=amount)
    if np.isfinite(problem.capacity).any():
        message += tr(
            " Buyers choose freely, and a plan that sends a site more than its capacity is ruled "
            "out, so fewer buyers or larger capacities may help as well."
        )
    return InfeasibleError(message, needed if proved else None)


def _rule(problem: Problem, deadline: float, threads: int | None) -> Message:
    """Name the limit on dwellings whose removal alone lets a plan through."""
    for rule, remedy in _REMEDIES.items():
        left = max(deadline - time.monotonic(), 1)
        if least_spending(problem.replace(**{rule: None}), time_limit=left, threads=threads).plans:
            return remedy
    return tr("No set of sites keeps within its limits: loosen both capacity and min_dwellings.")


def _amount(value: float) -> Message:
    return tr("{n:,.0f}", n=value) if value >= _WHOLE else tr("{n:,.6g}", n=value)


def _euros(value: float) -> Message:
    return tr("€{value}", value=_amount(value))


def _rounded_up(value: float) -> Message:
    """Round up, so that the amount does fit when it is typed back."""
    digits = 0 if value >= _WHOLE else 5 - math.floor(math.log10(value))
    return _euros(math.ceil(value * 10**digits * (1 - 1e-12)) / 10**digits)
