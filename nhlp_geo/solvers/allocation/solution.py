"""What the solver hands back, and the same once `evaluate_allocation` has checked it."""

import math
from dataclasses import dataclass, field

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.model.allocation import AllocationProblem, evaluate_allocation
from nhlp_geo.solvers.outcome import StoppedBy
from nhlp_geo.solvers.solution import Solution

#: A programme is proved best when none gives this fraction more access.
PROOF_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class AllocationOutcome:
    """The programmes that the solver found, and what it proved.

    Attributes
    ----------
    plans
        The sizes of each, best first. All are feasible, no two open the same sites, and there
        may be none.
    bound
        No feasible programme scores more. Minus infinity says that there is none.
    stopped_by
        Why the solver stopped early, or None if it finished.
    """

    plans: list[Floats]
    bound: float
    stopped_by: StoppedBy | None = None


@dataclass(frozen=True)
class AllocationSolution(Solution):
    """A `Solution` with `sizes`, our dwellings at each site.

    Its `gap` is e^(bound - objective) - 1, and 0 for an "optimal" plan: one within 1e-4.
    """

    sizes: Floats = field(repr=False, compare=False)


def access_gap(objective: float, bound: float) -> float:
    """Return how much more access the best programme may give, as a fraction; 0 once proved."""
    gap = math.expm1(min(bound - objective, 700))
    return 0.0 if gap <= PROOF_GAP else gap


def checked_allocation(
    problem: AllocationProblem, outcome: AllocationOutcome
) -> AllocationSolution:
    """Score the best programme in closed form, and draw its status from the bound alone."""
    sizes = np.array(outcome.plans[0], dtype=float)
    sizes.flags.writeable = False
    value = evaluate_allocation(problem, sizes)
    if not value.feasible or not outcome.bound >= value.objective - 1e-6:
        raise RuntimeError(f"The solver's answer {outcome} fails the closed-form check {value}.")
    bound = max(float(outcome.bound), value.objective)
    gap = access_gap(value.objective, bound)
    return AllocationSolution(
        selected=np.flatnonzero(sizes).tolist(),
        status="feasible" if gap else "optimal",
        objective=value.objective,
        bound=bound,
        gap=gap,
        spending=value.spending,
        nominal_objective=value.nominal_objective,
        nominal_spending=value.spending,
        stopped_by=(outcome.stopped_by or "tolerance") if gap else None,
        sizes=sizes,
    )
