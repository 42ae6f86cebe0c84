"""The best plans that any thread has met, in an order that does not depend on who met them."""

import heapq
import math
import threading
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from nhlp_geo.solvers.search.kernels.exact_evaluation import CUTOFF, TIE, Evaluator
from nhlp_geo.solvers.search.kernels.tables import Tables

Plan = tuple[int, ...]


class Incumbents:
    """Ranks plans by objective, then fewest sites, then lowest columns."""

    def __init__(self, tables: Tables, keep: int) -> None:
        self.keep = keep
        self.signals = np.array([tables.floor, 0.0])
        self._tables = tables
        self._lock = threading.Lock()
        self._seen: set[Plan] = set()
        self._ranked: list[tuple[float, int, Plan]] = []
        self._twin: list[int] = tables.twin.tolist()
        pairs = pairwise(tables.free.tolist())
        self._next_twin = {a: b for a, b in pairs if self._twin[a] == self._twin[b]}

    @property
    def best(self) -> float:
        """The best objective so far, or minus infinity."""
        ranked = self._ranked
        return -ranked[0][0] if ranked else -math.inf

    @property
    def full(self) -> bool:
        """Whether there are `keep` plans."""
        return len(self._ranked) == self.keep

    def excludes(self, bound: float, size: int) -> bool:
        """Tell whether plans of `size` columns, worth `bound` at most, would all rank too low."""
        ranked = self._ranked
        if len(ranked) < self.keep:
            return bound < self._tables.floor
        last, fewest = -ranked[-1][0], ranked[-1][1]
        return bound < last - TIE or (size > fewest and bound < last + TIE / 2)

    def collect(self, evaluator: Evaluator) -> None:
        """Take in a thread's plans, and raise the cutoff for all threads."""
        with self._lock:
            fresh, rows = [], evaluator.plans.tolist()
            for value, row in zip(evaluator.values.tolist(), rows, strict=False):
                plan = tuple(row[1 : row[0] + 1])
                if value >= self.signals[CUTOFF] and plan not in self._seen:
                    self._seen.add(plan)
                    fresh += [(-value, len(plan), p) for p in islice(self._alike(plan), self.keep)]
            if fresh:
                distinct = {entry[2]: entry for entry in fresh + self._ranked}
                self._ranked = sorted(distinct.values())[: self.keep]
                if len(self._ranked) == self.keep:
                    self.signals[CUTOFF] = -self._ranked[-1][0]

    def plans(self) -> list[list[int]]:
        """Return the plans, best first, in the problem's column numbers."""
        columns = self._tables.columns.tolist()
        return [[columns[j] for j in plan if j < len(columns)] for _, _, plan in self._ranked]

    def _alike(self, plan: Plan) -> Iterator[Plan]:
        """Yield the plans that differ from this one by identical sites, lowest columns first."""
        lowest: set[int] = set()
        for site in plan:
            twin = self._twin[site]
            while twin in lowest:
                twin = self._next_twin[twin]
            lowest.add(twin)
        queue = [tuple(sorted(lowest))]
        met = set(queue)
        while queue:
            yield (plan := heapq.heappop(queue))
            for site in plan:
                if (twin := self._next_twin.get(site, site)) not in plan:
                    other = tuple(sorted({*plan, twin} - {site}))
                    if other not in met:
                        met.add(other)
                        heapq.heappush(queue, other)
