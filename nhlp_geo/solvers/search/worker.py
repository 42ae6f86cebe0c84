"""What one thread does with a node: bound it, try its plans, or cut it."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nhlp_geo.compiling import compilations
from nhlp_geo.solvers.search.bounds.relaxation import relax
from nhlp_geo.solvers.search.branching import choose_cut
from nhlp_geo.solvers.search.enumeration import enumerate_plans
from nhlp_geo.solvers.search.incumbents import Findings
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, new_desk
from nhlp_geo.solvers.search.kernels.tables import NOMINAL, Tables
from nhlp_geo.solvers.search.kernels.workspace import BEST, BOUND, LEANING, OFFSET, SHARE, new_slate
from nhlp_geo.solvers.search.nodes import Area, Node, Start, can_house, plan_count, split, tidy
from nhlp_geo.solvers.search.tabu import walk

# Plain enumeration is handed out in pieces of about this many plans × blocks of rows.
_PIECE = 2e7
# A node whose bound has stalled is enumerated if it leaves at most this many plans per site.
# With a third of that, bounding it any further would take longer than trying them.
_LEAF = 220.0
# Walks get this much time for each second of bounding, once there is a plan and until then.
_WALKING, _WALKING_EMPTY_HANDED = 0.1, 0.5


class Worker:
    """One thread's kernels and memory. Unless `bounded`, it only enumerates."""

    def __init__(self, tables: Tables, findings: Findings, *, bounded: bool) -> None:
        self.tables, self.findings, self.bounded = tables, findings, bounded
        self.desk = new_desk(tables, findings.signals, findings.keep)
        self.slate = new_slate(tables)
        self._walking_time = 0.0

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
        return compilations(*calls)

    def advance(self, node: Node) -> list[Node]:
        """Expand a node, and give a share of the time to looking for good plans."""
        if self.findings.excludes(node.bound, node.size()):
            return []
        if self.bounded and self._walking_time >= 0:
            started = time.perf_counter()
            self.improve(node)
            self._walking_time = started - time.perf_counter()
        started = time.perf_counter()
        rest = self.expand(node)
        share = _WALKING if self.findings.full else _WALKING_EMPTY_HANDED
        self._walking_time += share * (time.perf_counter() - started)
        return rest

    def expand(self, node: Node) -> list[Node]:
        """Return nodes that hold each plan of this one which is untried and may reach the bar."""
        tables, slate = self.tables, self.slate
        if tables.rough.limited and not can_house(node, tables):
            return []
        areas = self._load(node)
        few = _LEAF / 3 * areas[-1][1] if self.bounded else _PIECE / len(tables.rough.demand)
        if len(areas) == 1 or plan_count(areas) <= few:
            slate.notes[BEST], slate.dials[OFFSET] = 0, math.inf
            return self._enumerate(node, len(areas))
        if not self.bounded:
            return self._halve(node)
        left = relax(tables.exact, tables.rough, self.desk, slate, len(areas), _LEAF / 3)
        if left == 0:
            return []
        if math.isnan(left):
            return [node] if self.desk.signals[STOP] else self._halve(node)
        areas = [(start, end, count) for start, end, count in slate.areas[: len(areas)].tolist()]
        sizes = [end - start for start, end, _ in areas]
        if left <= _LEAF * sum(sizes) or sum(sizes) == node.size():
            return self._enumerate(node, len(areas))
        area, cut = choose_cut(tables.rough, slate, len(areas))
        sites = slate.sites[: areas[-1][1]].copy()
        start = Start(
            slate.notes[:SHARE, sites].astype(np.float32),
            slate.dials[:BOUND].tolist(),
            slate.memory.copy(),
            None if tables.exact.model == NOMINAL else self.desk.adversary.copy(),
        )
        # The children's best fractional plans lie elsewhere, so they start less sure.
        start.notes[LEANING] *= 0.6
        return split(
            Node(sites, areas, min(node.bound, slate.dials[BOUND].item()), start), area, cut
        )

    def improve(self, node: Node) -> None:
        """Walk from the plan that a node leans to, or at first from one drawn at random."""
        tables, plan = self.tables, self.tables.fixed.tolist()
        if node.start is not None:
            leaning = node.start.notes[LEANING]
        else:
            leaning = np.random.default_rng(node.size()).random(node.sites.size)
        for start, end, count in node.areas:
            best = node.sites[start + np.argsort(-leaning[start:end])[:count]]
            plan += [site for site in best.tolist() if site not in plan]
        self.slate.slots[0, : len(plan)] = plan
        limits = tables.fixed.size, len(plan), tables.longest
        turns = 15 + min(tables.longest, 200)
        walk(tables.exact, tables.rough, self.desk, self.slate, tables.free, limits, turns)
        self.findings.collect(self.desk)

    def _load(self, node: Node) -> list[Area]:
        """Put a node on the slate, and return its areas there."""
        slate = self.slate
        order, areas = tidy(node, self.tables.twin)
        positions = np.array(order)
        sites = slate.sites[: positions.size] = node.sites[positions]
        slate.areas[: len(areas)] = areas
        if node.start is None:
            slate.notes[:SHARE] = 0
            slate.dials[:BOUND] = 0, 10 / self.tables.rough.scale, False
        else:
            slate.notes[:SHARE, sites] = node.start.notes[:, positions]
            slate.dials[:BOUND] = node.start.dials
            slate.memory[:] = node.start.memory
            if node.start.adversary is not None:
                self.desk.adversary[:] = node.start.adversary
        return areas

    def _enumerate(self, node: Node, area_count: int) -> list[Node]:
        tables = self.tables
        finished = enumerate_plans(
            tables.exact, tables.rough, self.desk, tables.twin, self.slate, area_count
        )
        self.findings.collect(self.desk)
        return [] if finished else [node]

    def _halve(self, node: Node) -> list[Node]:
        """Cut the largest area in the middle."""
        order, areas = tidy(node, self.tables.twin)
        start, end, _ = areas[-1]
        return split(Node(node.sites[order], areas, node.bound), len(areas) - 1, (start + end) // 2)
