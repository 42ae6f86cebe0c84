"""A solver's answer, once `evaluate` has checked it."""

from dataclasses import dataclass
from typing import Literal

from nhlp_geo.model import Problem, evaluate
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE, Outcome, StoppedBy, relative_gap


@dataclass(frozen=True)
class Solution:
    """The best plan found, and what is proved about it.

    Attributes
    ----------
    selected
        The column numbers of our open sites.
    status
        "optimal" if no plan can score over 1e-6 more, else "feasible".
    objective, spending
        Each in its own worst case, if the problem has an uncertainty.
    bound
        No feasible plan scores more.
    gap
        (bound - objective) / max(|objective|, 1e-6), and 0 for an optimal plan.
    nominal_objective, nominal_spending
        If all goes as forecast.
    stopped_by
        Why a plan is not proved: "time_limit", "gap", "interrupt" or "tolerance". Else None.
    """

    selected: list[int]
    status: Literal["optimal", "feasible"]
    objective: float
    bound: float
    gap: float
    spending: float
    nominal_objective: float
    nominal_spending: float
    stopped_by: StoppedBy | None


def checked_solution(problem: Problem, outcome: Outcome) -> Solution:
    """Score a solver's best plan in closed form, and draw its status from the bound alone."""
    selected = [int(column) for column in outcome.plans[0]]
    value = evaluate(problem, selected)
    slack = PROOF_TOLERANCE * max(1, abs(value.objective))
    if not value.feasible or outcome.bound < value.objective - slack:
        raise RuntimeError(f"The solver's answer {outcome} fails the closed-form check {value}.")
    bound = max(float(outcome.bound), value.objective)
    gap = relative_gap(value.objective, bound)
    return Solution(
        selected=selected,
        status="feasible" if gap else "optimal",
        objective=value.objective,
        bound=bound,
        gap=gap,
        spending=value.spending,
        nominal_objective=value.nominal_objective,
        nominal_spending=value.nominal_spending,
        stopped_by=(outcome.stopped_by or "tolerance") if gap else None,
    )
