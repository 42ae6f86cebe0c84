"""How many dwellings to build on which plot: the problem, and what a programme is worth."""

from nhlp_geo.model.allocation.evaluation import (
    AllocationEvaluation,
    allocation_harms,
    evaluate_allocation,
)
from nhlp_geo.model.allocation.occupants import flows, pressure
from nhlp_geo.model.allocation.problem import AllocationProblem, Quota, size_limits
from nhlp_geo.model.allocation.rounding import rounded

__all__ = [
    "AllocationEvaluation",
    "AllocationProblem",
    "Quota",
    "allocation_harms",
    "evaluate_allocation",
    "flows",
    "pressure",
    "rounded",
    "size_limits",
]
