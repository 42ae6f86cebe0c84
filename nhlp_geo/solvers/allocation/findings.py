"""The best plans so far, the bound so far, and the clock."""

import math
import time

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.locale import tr
from nhlp_geo.model.allocation import AllocationProblem, evaluate_allocation, size_limits
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.allocation.solution import PROOF_GAP, access_gap

_REPORT_EVERY = 0.5
_SEARCHING = tr("Searching for the most homes within reach")
# What a step costs in Python, in pairs of a source and a site.
_OVERHEAD = 30_000


class OutOfTimeError(Exception):
    """Unwinds the search at its time limit."""


class Findings:
    """What the search knows. It is true whenever the search is stopped.

    Attributes
    ----------
    problem, keep
        The best plan is kept, and after it those whose open sites build their `floor` at least.
    wanted
        How many of them the search is to prove.
    lowest
        Less than any plan is worth, so that a node bounded under it holds none.
    work
        A count of the effort spent. Unlike the clock, it is the same on every run.
    """

    def __init__(
        self,
        problem: AllocationProblem,
        keep: int,
        gap: float,
        deadline: float,
        progress: ProgressCallback | None,
    ) -> None:
        self.problem, self.keep, self.deadline = problem, keep, deadline
        low, high = size_limits(problem)
        self.floor, self.wanted = np.maximum(low, np.minimum(high, 1)), keep
        self.lowest = -math.inf
        self.slack = 0.98 * math.log1p(max(gap, PROOF_GAP))
        self.bound, self.bound_is_final, self.work = math.inf, False, 0
        self._progress, self._next_report = progress, -math.inf
        self._ranked: list[tuple[float, bytes, Floats]] = []

    @property
    def plans(self) -> list[Floats]:
        """The best sizes for each of the best open sets, best first."""
        return [sizes for _, _, sizes in self._ranked]

    @property
    def best(self) -> float:
        """The best plan's objective."""
        return self._ranked[0][0] if self._ranked else -math.inf

    @property
    def bar(self) -> float:
        """What a plan must beat to be kept."""
        return self._ranked[-1][0] if len(self._ranked) == self.keep else -math.inf

    @property
    def cutoff(self) -> float:
        """The bound under which a node is not worth searching."""
        return max((self.best if self.wanted == 1 else self.bar) + self.slack, self.lowest)

    def offer(self, sizes: Floats) -> bool:
        """Keep a plan if it is among the best, and tell whether it is feasible."""
        if not sizes.any() or not (value := evaluate_allocation(self.problem, sizes)).feasible:
            return False
        key = np.flatnonzero(sizes).tobytes()
        if all(known != key or worth < value.objective for worth, known, _ in self._ranked):
            ranked = [each for each in self._ranked if each[1] != key]
            ranked.append((value.objective, key, sizes))
            best, *rest = sorted(ranked, key=lambda each: -each[0])
            rest = [each for each in rest if not (each[2] < self.floor - 1e-6)[each[2] > 0].any()]
            self._ranked = [best, *rest][: self.keep]
        return True

    def prove(self, bound: float) -> None:
        """Take note of a bound on all plans."""
        if not self.bound_is_final:
            self.bound = min(self.bound, bound)

    def tick(self, pairs: int) -> None:
        """Count some work, report if it is time to, and stop at the time limit."""
        self.work += pairs + _OVERHEAD
        now = time.monotonic()
        if self._progress and now >= self._next_report:
            self._next_report = now + _REPORT_EVERY
            best = self.best if self._ranked else None
            bound = max(self.bound, self.best) if math.isfinite(self.bound) else None
            gap = None if best is None or bound is None else access_gap(best, bound)
            homes = [None if each is None else math.exp(min(each, 700)) for each in (best, bound)]
            self._progress(Progress("solve", _SEARCHING, None, homes[0], homes[1], gap))
        if now >= self.deadline:
            raise OutOfTimeError
