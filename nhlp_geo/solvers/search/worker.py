"""What one thread does with a node: bound it, try its plans, or cut it."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nhlp_geo.solvers.search.enumeration import enumerate_plans
from nhlp_geo.solvers.search.findings import Findings
from nhlp_geo.solvers.search.judge import STOP, new_desk
from nhlp_geo.solvers.search.lanes import compilation, is_compiled
from nhlp_geo.solvers.search.nodes import Area, Node, Start, split, tidy
from nhlp_geo.solvers.search.relaxation import relax
from nhlp_geo.solvers.search.slate import BEST, BOUND, KNOBS, OFFSET, PACE, SHARE, new_slate
from nhlp_geo.solvers.search.splitting import choose_cut
from nhlp_geo.solvers.search.tables import NOMINAL, Tables
from nhlp_geo.solvers.search.walking import walk
from collections import Counter

STATS = Counter()
KNOBS[:36] = [
    1e-3,
    0.4,
    1.0,
    0.3,
    30,
    1,
    12,
    0.1,
    0.3,
    1.5,
    0.5,
    0.0,
    0.0,
    1.5,
    0.7,
    0.3,
    0.1,
    1.3,
    60,
    0.8,
    1,
    3,
    0.3,
    4,
    0.3,
    0.03,
    2,
    0.3,
    6,
    0,
    1,
    0.1,
    3,
    300,
    0.8,
    0.1,
]

# Plain enumeration is handed out in pieces of about this many plans × blocks of rows.
_PIECE = 2e7
# A node is enumerated once its bound leaves no more than this many plans per site.
_LEAF = 300.0


class Worker:
    """One thread's kernels and memory."""

    def __init__(self, tables: Tables, findings: Findings, *, bounded: bool) -> None:
        self.tables, self.findings, self.bounded = tables, findings, bounded
        self.desk = new_desk(tables, findings.signals, findings.keep)
        self.slate = new_slate(tables)
        self._walked = self._bounded_for = 0.0

    def compilations(self) -> list[Callable[[], object]]:
        """Return a job for each kernel that this worker needs and that is not ready."""
        tables = self.tables
        shared = tables.exact, tables.rough, self.desk
        calls: list[tuple[Any, ...]] = [(enumerate_plans, *shared, tables.twin, self.slate, 0)]
        if self.bounded:
            calls += [
                (walk, *shared, self.slate, tables.free, (0, 0, 0), 0),
                (relax, *shared, self.slate, 0, 0.0),
                (choose_cut, tables.rough, self.slate, 0),
            ]
        return [compilation(*call) for call in calls if not is_compiled(call[0])]

    def advance(self, node: Node) -> list[Node]:
        """Expand a node, and give a share of the time to looking for good plans."""
        if self.findings.excludes(node.bound, node.size()):
            return []
        started = time.perf_counter()
        if self.bounded and self._walked <= KNOBS[35] * self._bounded_for:
            self.improve(node, 20)
            self._walked += time.perf_counter() - started
            started = time.perf_counter()
        rest = self.expand(node)
        self._bounded_for += time.perf_counter() - started
        return rest

    def expand(self, node: Node) -> list[Node]:
        """Return nodes that hold each plan of this one which is untried and may reach the bar."""
        areas = self.load(node)
        count = math.prod(math.comb(end - start, count) for start, end, count in areas)
        few = _LEAF * areas[-1][1] if self.bounded else _PIECE / len(self.desk.adversary[0])
        if count <= few * (0.3 if self.bounded else 1) or len(areas) == 1:
            self.slate.notes[BEST] = 0
            self.slate.dials[OFFSET] = math.inf
            return self._enumerate(node, len(areas))
        if not self.bounded:
            return self._halve(node, areas)
        t = time.thread_time()
        self.slate.dials[6:] = 0
        count = relax(
            self.tables.exact, self.tables.rough, self.desk, self.slate, len(areas), _LEAF
        )
        STATS.update(
            relax=time.thread_time() - t,
            nodes=1,
            passes=self.slate.dials[6],
            sites=self.slate.dials[7],
            pruned=count == 0,
        )
        if count == 0:
            return []
        if count == math.inf and (self.desk.signals[STOP] or self.slate.dials[BOUND] == math.inf):
            return self._halve(node, self.load(node))
        areas = [
            (start, end, count) for start, end, count in self.slate.areas[: len(areas)].tolist()
        ]
        node.bound = min(node.bound, float(self.slate.dials[BOUND]))
        if count <= _LEAF * sum(end - start for start, end, _ in areas):
            STATS.update(plans=count)
            return self._enumerate(node, len(areas))
        t = time.thread_time()
        area, cut = choose_cut(self.tables.rough, self.slate, len(areas))
        STATS.update(cut=time.thread_time() - t)
        sites = self.slate.sites[: areas[-1][1]].copy()
        start = Start(
            self.slate.notes[:SHARE, sites].astype(np.float32),
            self.slate.dials[:BOUND].tolist(),
            None if self.tables.exact.model == NOMINAL else self.desk.adversary.copy(),
        )
        return split(Node(sites, areas, node.bound, start), area, cut)

    def load(self, node: Node) -> list[Area]:
        """Put a node on the slate, and return its areas there."""
        order, areas = tidy(node, self.tables.twin)
        positions = np.array(order)
        sites = self.slate.sites[: positions.size] = node.sites[positions]
        self.slate.areas[: len(areas)] = areas
        if node.start is None:
            self.slate.notes[:SHARE] = 0
            self.slate.dials[:BOUND] = 0
            self.slate.dials[PACE] = 10 / self.tables.rough.scale
        else:
            self.slate.notes[:SHARE, sites] = node.start.notes[:, positions] * KNOBS[34]
            self.slate.dials[:BOUND] = node.start.dials
            if node.start.adversary is not None:
                self.desk.adversary[:] = node.start.adversary
        return areas

    def improve(self, node: Node | None, turns: int) -> None:
        """Walk from the plan that a node's bound leans to, or else from no plan at all."""
        tables = self.tables
        t = time.thread_time()
        plan = tables.fixed.tolist()
        if node is not None and node.start is not None:
            for start, end, count in node.areas:
                best = np.argsort(-node.start.notes[0, start:end])[:count]
                plan += [site for site in node.sites[start + best].tolist() if site not in plan]
        self.slate.slots[0, : len(plan)] = plan
        limits = tables.fixed.size, len(plan), tables.longest
        walk(tables.exact, tables.rough, self.desk, self.slate, tables.free, limits, turns)
        self.findings.collect(self.desk)
        STATS.update(walk=time.thread_time() - t)

    def _enumerate(self, node: Node, area_count: int) -> list[Node]:
        tables = self.tables
        t = time.thread_time()
        done = enumerate_plans(
            tables.exact, tables.rough, self.desk, tables.twin, self.slate, area_count
        )
        self.findings.collect(self.desk)
        STATS.update(enum=time.thread_time() - t, leaves=1)
        return [] if done else [node]

    def _halve(self, node: Node, areas: list[Area]) -> list[Node]:
        start, end, _ = areas[-1]
        whole = Node(self.slate.sites[:end].copy(), areas, node.bound)
        return split(whole, len(areas) - 1, (start + end) // 2)
