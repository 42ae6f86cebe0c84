"""What one thread does with a node: bound it, try its plans, or cut it."""

import math
import time
from collections.abc import Callable

import numpy as np

from nhlp_geo.compiling import compilations
from nhlp_geo.solvers.search.bounds.relaxation import relax
from nhlp_geo.solvers.search.branching import choose_cut
from nhlp_geo.solvers.search.enumeration import enumerate_plans
from nhlp_geo.solvers.search.incumbents import Incumbents
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, new_evaluator
from nhlp_geo.solvers.search.kernels.simd import Integers
from nhlp_geo.solvers.search.kernels.tables import NOMINAL, Tables
from nhlp_geo.solvers.search.nodes import Area, Node, Start, can_house, plan_count, reorder, split
from nhlp_geo.solvers.search.tabu import tabu_search

# Plain enumeration is handed out in pieces of about this many plans × blocks of rows.
_PIECE = 2e7
# The rest is tuned. A node whose bound has stalled is enumerated if it leaves at most this many
# plans per site. With a third of that, bounding any further would take longer than trying them.
_LEAF = 220.0
# Tabu search gets this much time for each second of bounding, once there is a plan and until then.
_TABU_SHARE, _TABU_SHARE_NO_PLAN = 0.1, 0.5
# A tabu search takes this many turns, and one more for each site of a plan, up to the second.
_TURNS, _MOST_ADDED_TURNS = 15, 200
# It chooses among so many sites, and so many more for each site of a plan.
_CHOICES, _CHOICES_PER_PLACE = 60, 8
# A root's first step size, per typical reward.
_FIRST_STEP = 10
# Children keep this part of LOG_SHARE, since their best fractional plans lie elsewhere.
_INHERITED = 0.6


class Worker:
    """One thread's kernels and memory. Unless `bounded`, it only enumerates."""

    def __init__(self, tables: Tables, incumbents: Incumbents, *, bounded: bool) -> None:
        self.tables, self.incumbents, self.bounded = tables, incumbents, bounded
        self.evaluator = new_evaluator(tables, incumbents.signals, incumbents.keep)
        space = self.space = at.new_workspace(tables)
        self.focus = space._replace(sites=space.sites.copy(), areas=space.areas.copy())
        self._inputs = tables.exact, tables.approx, self.evaluator
        self._tabu_time = 0.0

    def compilations(self) -> list[Callable[[], object]]:
        """Return a job for each kernel that this worker needs and that is not ready."""
        tables, inputs, space = self.tables, self._inputs, self.space
        calls = (
            (enumerate_plans, *inputs, tables.twin, space, 0),
            (tabu_search, *inputs, space, tables.free, (0, 0, 0), 0),
            (relax, *inputs, space, space, 0, 0.0),
            (choose_cut, tables.approx, space, space, 0),
        )
        return compilations(*(calls if self.bounded else calls[:1]))

    def advance(self, node: Node) -> list[Node]:
        """Expand a node, and give a share of the time to looking for good plans."""
        if self.incumbents.excludes(node.bound, node.size()):
            return []
        if self.tables.approx.limited and not can_house(node, self.tables):
            return []
        if self.bounded and self._tabu_time >= 0:
            started = time.perf_counter()
            self.improve(node)
            self._tabu_time = started - time.perf_counter()
        started = time.perf_counter()
        rest = self.expand(node)
        share = _TABU_SHARE if self.incumbents.full else _TABU_SHARE_NO_PLAN
        self._tabu_time += share * (time.perf_counter() - started)
        return rest

    def expand(self, node: Node) -> list[Node]:
        """Return nodes that hold each untried plan of this one that may reach the cutoff."""
        tables, space = self.tables, self.space
        areas = self._load(node)
        few = _LEAF / 3 * areas[-1][1] if self.bounded else _PIECE / len(tables.approx.demand)
        if len(areas) == 1 or plan_count(areas) <= few:
            space.by_site[at.BEST], space.scalars[at.OFFSET] = 0, math.inf
            return self._enumerate(node, len(areas))
        if not self.bounded:
            return self._halve(node)
        left = relax(*self._inputs, space, self.focus, len(areas), _LEAF / 3)
        if left == 0:
            return []
        if math.isnan(left):
            return [node] if self.evaluator.signals[STOP] else self._halve(node)
        areas = [(start, end, count) for start, end, count in space.areas[: len(areas)].tolist()]
        sizes = [end - start for start, end, _ in areas]
        if left <= _LEAF * sum(sizes) or sum(sizes) == node.size():
            return self._enumerate(node, len(areas))
        area, cut = choose_cut(tables.approx, space, self.focus, len(areas))
        sites = space.sites[: areas[-1][1]].copy()
        start = Start(
            space.by_site[: at.SHARE, sites].astype(np.float32),
            space.scalars[: at.BOUND].tolist(),
            space.history.copy(),
            None if tables.exact.model == NOMINAL else self.evaluator.adversary.copy(),
        )
        start.by_site[at.LOG_SHARE] *= _INHERITED
        bound = min(node.bound, space.scalars[at.BOUND].item())
        return split(Node(sites, areas, bound, start), area, cut)

    def try_plan(self, node: Node) -> None:
        """Score a node of one plan."""
        self._load(node)
        self.space.by_site[at.BEST], self.space.scalars[at.OFFSET] = 0, math.inf
        self._enumerate(node, 1)

    def improve(self, node: Node) -> None:
        """Run a tabu search from the node's fractional plan, rounded, or a random plan."""
        tables, plan = self.tables, self.tables.fixed.tolist()
        if node.start is not None:
            preference = node.start.by_site[at.LOG_SHARE]
        else:
            preference = np.random.default_rng(node.size()).random(node.sites.size)
        for start, end, count in node.areas:
            best = node.sites[start + np.argsort(-preference[start:end])[:count]]
            plan += [site for site in best.tolist() if site not in plan]
        self.space.slots[0, : len(plan)] = plan
        limits = tables.fixed.size, len(plan), tables.longest
        turns = _TURNS + min(tables.longest, _MOST_ADDED_TURNS)
        tabu_search(*self._inputs, self.space, self._choices(node), limits, turns)
        self.incumbents.collect(self.evaluator)

    def _choices(self, node: Node) -> Integers:
        """Return the sites that a tabu search may bring in: the likeliest, where they are many."""
        free, most = self.tables.free, _CHOICES + _CHOICES_PER_PLACE * node.size()
        if node.start is None or free.size <= 2 * most:
            return free
        likeliest = node.sites[np.argsort(-node.start.by_site[at.LOG_SHARE])[:most]]
        return np.setdiff1d(likeliest, self.tables.fixed)

    def _load(self, node: Node) -> list[Area]:
        """Put a node in the workspace, and return its areas there."""
        space = self.space
        order, areas = reorder(node, self.tables.twin)
        positions = np.array(order)
        sites = space.sites[: positions.size] = node.sites[positions]
        space.areas[: len(areas)] = areas
        if node.start is None:
            space.by_site[: at.SHARE] = 0
            space.scalars[: at.BOUND] = 0, _FIRST_STEP / self.tables.approx.scale, False
        else:
            space.by_site[: at.SHARE, sites] = node.start.by_site[:, positions]
            space.scalars[: at.BOUND] = node.start.scalars
            space.history[:] = node.start.history
            if node.start.adversary is not None:
                self.evaluator.adversary[:] = node.start.adversary
        return areas

    def _enumerate(self, node: Node, area_count: int) -> list[Node]:
        finished = enumerate_plans(*self._inputs, self.tables.twin, self.space, area_count)
        self.incumbents.collect(self.evaluator)
        return [] if finished else [node]

    def _halve(self, node: Node) -> list[Node]:
        """Cut the largest area in the middle."""
        order, areas = reorder(node, self.tables.twin)
        start, end, _ = areas[-1]
        return split(Node(node.sites[order], areas, node.bound), len(areas) - 1, (start + end) // 2)
