"""The allocation model: how many dwellings to build on each site."""

import math
from typing import Any

import numpy as np
from scipy.special import softmax

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model.allocation import (
    AllocationEvaluation,
    AllocationProblem,
    allocation_harms,
    evaluate_allocation,
    flows,
    pressure,
    rounded,
)
from nhlp_geo.model.evaluation import Harms
from nhlp_geo.planning.models.base import Attempt, Model
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.allocation import attempt_allocation, checked_allocation, solve_allocation
from nhlp_geo.solvers.allocation.solution import PROOF_GAP
from nhlp_geo.solvers.dispatch import Effort
from nhlp_geo.solvers.solution import Solution


class Allocation(Model[AllocationProblem]):
    """Its decisions hold our dwellings at each site."""

    tolerance = PROOF_GAP

    def solve(self, effort: Effort, progress: ProgressCallback | None) -> tuple[Floats, Solution]:
        solution = solve_allocation(self.problem, effort, progress)
        return solution.sizes, solution

    def attempt(
        self, effort: Effort, keep: int, progress: ProgressCallback | None, start: Floats | None
    ) -> Attempt:
        found = attempt_allocation(self.problem, effort, keep=keep, progress=progress, start=start)
        solution = checked_allocation(self.problem, found) if found.plans else None
        return Attempt.of(found.plans, solution, found.bound, found.stopped_by)

    def evaluate(self, decision: Floats) -> AllocationEvaluation:
        return evaluate_allocation(self.problem, decision)

    def dwellings(self, decision: Floats) -> Floats:
        return np.where(self.problem.role == "competitor", self.problem.capacity, decision)

    def occupants(self, decision: Floats) -> tuple[Indices, Floats, Floats]:
        offered, table = flows(self.problem, decision)
        housed = table.sum(axis=1)
        # A source with no buyers has no occupants. Its shares are those that a buyer would have.
        shares = softmax(self.problem.utility[:, offered] + np.log(table.sum(axis=0)), axis=1)
        np.divide(table, housed[:, None], out=shares, where=housed[:, None] > 0)
        return offered, shares, housed

    def harms(self, decision: Floats) -> Harms:
        return allocation_harms(self.problem, decision)

    def loss(self, best: Any, value: Any) -> Any:
        return 0 - np.expm1(value - best)

    def plain(self, objective: float) -> dict[str, float]:
        return {"homes_within_reach": math.exp(min(objective, 700))}

    def whole(self, decision: Floats) -> Floats:
        return rounded(self.problem, decision).astype(float)

    def by_site(self, decision: Floats) -> dict[str, Floats]:
        wanted = pressure(self.problem, decision)
        return {"pressure": np.where(self.problem.role == "excluded", np.nan, wanted)}

    def by_source(self, decision: Floats) -> dict[str, Floats]:
        return {"access": self.evaluate(decision).access}

    def loosenings(self) -> dict[str, Any]:
        problem = self.problem
        unlimited = np.where(problem.role == "competitor", problem.capacity, math.inf)
        rules = {
            "budget": (problem.budget is not None, None),
            "capacity": (True, unlimited),
            "min_dwellings": (problem.min_dwellings.any(), None),
            "max_sites": (problem.max_sites is not None, None),
            "quotas": (bool(problem.quotas), ()),
        }
        return {rule: lifted for rule, (in_force, lifted) in rules.items() if in_force}
