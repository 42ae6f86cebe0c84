"""Branch and bound over which sites open, with their sizes by Newton's method."""

from nhlp_geo.solvers.allocation.solution import (
    AllocationOutcome,
    AllocationSolution,
    access_gap,
    checked_allocation,
)
from nhlp_geo.solvers.allocation.solving import attempt_allocation, solve_allocation

__all__ = [
    "AllocationOutcome",
    "AllocationSolution",
    "access_gap",
    "attempt_allocation",
    "checked_allocation",
    "solve_allocation",
]
