"""What planning asks of a model."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model import Evaluation, Problem
from nhlp_geo.model.allocation import AllocationEvaluation, AllocationProblem
from nhlp_geo.model.evaluation import Harms
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort
from nhlp_geo.solvers.outcome import StoppedBy
from nhlp_geo.solvers.solution import Solution

ProblemT = TypeVar("ProblemT", Problem, AllocationProblem)
Value = Evaluation | AllocationEvaluation


@dataclass(frozen=True)
class Attempt:
    """How a solve ended. Having no plan is a result here, not an error.

    Attributes
    ----------
    decisions
        The plans found, best first.
    solution
        What is proved of the first.
    status
        "optimal", "feasible", "infeasible" or "unknown".
    """

    decisions: list[Floats]
    solution: Solution | None
    status: str
    stopped_by: StoppedBy | None = None

    @classmethod
    def of(
        cls,
        decisions: list[Floats],
        solution: Solution | None,
        bound: float,
        stopped_by: StoppedBy | None,
    ) -> Self:
        """Tell how a solve ended. With no plan, only the bound can prove that there is none."""
        lacking = "infeasible" if bound == -math.inf else "unknown"
        return cls(decisions, solution, solution.status if solution else lacking, stopped_by)

    @property
    def decision(self) -> Floats | None:
        """The best plan, if there is one."""
        return self.decisions[0] if self.decisions else None


@dataclass(frozen=True, eq=False)
class Model(ABC, Generic[ProblemT]):
    """A problem, with the ways to solve it and to judge its plans.

    A plan is a *decision*: a figure per site, which is above 0 where the site opens.
    """

    problem: ProblemT
    #: Two objectives this close are equal.
    tolerance: ClassVar[float]

    def changed(self, changes: dict[str, Any]) -> Self:
        """Return the model of a variant of the problem."""
        return type(self)(self.problem.replace(**changes))

    @abstractmethod
    def solve(self, effort: Effort, progress: ProgressCallback | None) -> tuple[Floats, Solution]:
        """Return the best plan, or raise an error that says why there is none."""

    @abstractmethod
    def attempt(
        self, effort: Effort, keep: int, progress: ProgressCallback | None, start: Floats | None
    ) -> Attempt:
        """Look for the `keep` best plans, perhaps from a `start` that is likely to be good."""

    @abstractmethod
    def evaluate(self, decision: Floats) -> Value:
        """Score a plan in closed form."""

    @abstractmethod
    def dwellings(self, decision: Floats) -> Floats:
        """Return the dwellings at each site, competitors included."""

    @abstractmethod
    def occupants(self, decision: Floats) -> tuple[Indices, Floats, Floats]:
        """Return the sites on offer, each source's shares of them, and its households in all."""

    @abstractmethod
    def harms(self, decision: Floats) -> Harms:
        """Return what each source's deviation would do to a plan."""

    @abstractmethod
    def loss(self, best: Any, value: Any) -> Any:
        """Return the fraction of the best that a lower objective gives up."""

    @abstractmethod
    def loosenings(self) -> dict[str, Any]:
        """Return each rule that may block a plan, with the value that lifts it."""

    def plain(self, objective: float) -> dict[str, float]:
        """Return an objective in a planner's units, by name, where it is not in them already."""
        return {}

    def whole(self, decision: Floats) -> Floats | None:
        """Return a plan in whole dwellings that obey the rules, if the model sizes its sites."""
        return None

    def by_site(self, decision: Floats) -> dict[str, Floats]:
        """Return the columns that this model alone gives to the sites."""
        return {}

    def by_source(self, decision: Floats) -> dict[str, Floats]:
        """Return the columns that this model alone gives to the sources."""
        return {}

    def scale(self, drawn: Self) -> float:
        """Return the factor that makes a draw's objective comparable with the forecast's."""
        return 1.0
