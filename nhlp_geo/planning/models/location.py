"""The paper's model: which sites to open, each building what it sells."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model import Evaluation, Problem, evaluate
from nhlp_geo.model.evaluation import Harms, choices, harms
from nhlp_geo.planning.models.base import Attempt, Model
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort, attempt, solve
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE
from nhlp_geo.solvers.solution import Solution, checked_solution


class Location(Model[Problem]):
    """Its decisions hold 1 at each open site."""

    tolerance = PROOF_TOLERANCE

    def opening(self, columns: Sequence[int]) -> Floats:
        """Return the decision to open some sites."""
        decision = np.zeros(self.problem.cost.size)
        decision[list(columns)] = 1
        return decision

    def solve(self, effort: Effort, progress: ProgressCallback | None) -> tuple[Floats, Solution]:
        solution = solve(self.problem, **asdict(effort), progress=progress)
        return self.opening(solution.selected), solution

    def attempt(
        self, effort: Effort, keep: int, progress: ProgressCallback | None, start: Floats | None
    ) -> Attempt:
        outcome = attempt(self.problem, effort, keep=keep, progress=progress)
        solution = checked_solution(self.problem, outcome) if outcome.plans else None
        decisions = [self.opening(plan) for plan in outcome.plans]
        return Attempt.of(decisions, solution, outcome.bound, outcome.stopped_by)

    def evaluate(self, decision: Floats) -> Evaluation:
        return evaluate(self.problem, np.flatnonzero(decision))

    def dwellings(self, decision: Floats) -> Floats:
        return self.evaluate(decision).dwellings

    def occupants(self, decision: Floats) -> tuple[Indices, Floats, Floats]:
        chosen = choices(self.problem, np.flatnonzero(decision))
        return chosen.offered, chosen.shares, self.problem.demand

    def harms(self, decision: Floats) -> Harms:
        opened = np.flatnonzero(decision)
        return harms(self.problem, opened, choices(self.problem, opened))

    def loss(self, best: Any, value: Any) -> Any:
        return (best - value) / np.maximum(np.abs(best), PROOF_TOLERANCE)

    def loosenings(self) -> dict[str, Any]:
        problem = self.problem
        in_force = {
            "budget": problem.budget is not None,
            "capacity": np.isfinite(problem.capacity).any(),
            "min_dwellings": problem.min_dwellings.any(),
        }
        lifted: dict[str, Any] = {rule: None for rule, binds in in_force.items() if binds}
        if (required := int((problem.role == "required").sum())) > problem.max_sites:
            lifted["max_sites"] = required
        return lifted

    def scale(self, drawn: Self) -> float:
        # Objectives stay divided by the nominal number of buyers, as in the robust model.
        return float(drawn.problem.demand.sum() / self.problem.demand.sum())
