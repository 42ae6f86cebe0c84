"""What a solver hands back, before `evaluate` has the last word."""

from dataclasses import dataclass
from typing import Literal

#: A plan this close to the bound is proved best.
PROOF_TOLERANCE = 1e-6
#: In seconds: how often the caller's thread checks on a solver, and how often it reports.
POLL, REPORT_EVERY = 0.05, 0.5

StoppedBy = Literal["time_limit", "gap", "interrupt", "tolerance"]


@dataclass(frozen=True)
class Outcome:
    """The plans that a solver found, and what it proved.

    Attributes
    ----------
    plans
        Sorted column numbers of each plan, best plan first. All are feasible; there may be none.
    bound
        No feasible plan scores more. Minus infinity says that there is no feasible plan.
    stopped_by
        Why the solver stopped early, or None if it finished. "tolerance" is for a MILP solver
        that finished on an answer which its rounding keeps from being a proof.
    """

    plans: list[list[int]]
    bound: float
    stopped_by: StoppedBy | None = None


def relative_gap(objective: float, bound: float) -> float:
    """Return how much better than a plan the best one may be, as a fraction; 0 once proved."""
    excess = bound - objective
    return 0.0 if excess <= PROOF_TOLERANCE else excess / max(abs(objective), PROOF_TOLERANCE)
