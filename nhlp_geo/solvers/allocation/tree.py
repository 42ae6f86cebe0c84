"""Branch and bound, best bound first."""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count as counter

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.solvers.allocation.areas import Areas
from nhlp_geo.solvers.allocation.bounds.interior import Start
from nhlp_geo.solvers.allocation.bounds.relaxation import Mask, Node, Relaxed, relax
from nhlp_geo.solvers.allocation.findings import Findings
from nhlp_geo.solvers.allocation.rules import linear_rules, meet
from nhlp_geo.solvers.allocation.sizing import Sizer
from nhlp_geo.solvers.allocation.tables import Rows, Tables

_MEMORY = 600e6
_MOST_TRIALS = 4
_PATIENCE = 2e7
_SHARE_FOR_PLANS = 0.15


@dataclass(frozen=True)
class Branch:
    """A node as it waits: its sites, and the limits sign × (count of an area) ≤ most."""

    opened: Mask
    low: Floats
    high: Floats
    limits: tuple[tuple[int, int, int], ...] = ()


class Tree:
    """One search. `findings` holds its results, however it ends."""

    def __init__(self, tables: Tables, findings: Findings) -> None:
        self._tables, self._findings = tables, findings
        findings.lowest = float((tables.offset + np.log(tables.background)).min()) - 1
        self._sizer = Sizer(tables, findings)
        self._heap: list[tuple[float, int, Branch, Relaxed]] = []
        self._stack: list[tuple[float, int, Branch, Relaxed]] = []
        self._serial = counter()
        self._discarded = -math.inf
        self._spent_on_plans = 0
        self.nodes = 0

    def search(self, given: Floats | None) -> None:
        """Search until every node is ruled out, having first sized the sites that `given` opens."""
        tables, findings = self._tables, self._findings
        if given is not None:
            size = given[tables.columns] / findings.problem.dwellings
            sites = np.flatnonzero((size > 0) | tables.required)
            self._sizer.size(sites, Start(size, size), -math.inf)
        opened = tables.required | (tables.costless & (findings.wanted == 1))
        root = Branch(opened, tables.low, tables.high)
        start, working = self._first_guess()
        accuracy = 1e-6 if not opened.all() else 1e-8
        node, tick = self._node(root), findings.tick
        relaxed = relax(tables, node, start, working, -math.inf, accuracy, tick, self._on_the_way)
        findings.prove(relaxed.bound)
        self._root_score = np.where(opened, np.where(relaxed.score > 0, 0, -np.inf), relaxed.score)
        self._look_for_plans(relaxed, thorough=not opened.all())
        if not opened.all():
            self._areas = Areas(tables, np.flatnonzero(~opened), relaxed.point)
        self._heap.append((-relaxed.bound, next(self._serial), root, relaxed))
        held = 8 * (6 * tables.low.size + 5 * tables.background.size) + 2000
        while self._heap or self._stack:
            waiting = max(-entry[0] for entry in self._heap[:1] + self._stack)
            findings.prove(max(waiting, self._discarded))
            *_, branch, relaxed = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            for child, bounded in self._children(branch, relaxed):
                entry = (-bounded.bound, next(self._serial), child, bounded)
                if bounded.bound <= findings.cutoff:
                    self._discard(bounded.bound)
                elif len(self._heap) * held < _MEMORY:
                    heapq.heappush(self._heap, entry)
                else:
                    self._stack.append(entry)
        findings.prove(max(self._discarded, findings.best))

    def _on_the_way(self, relaxed: Relaxed) -> None:
        """Keep a bound and a rough plan at hand, since the root may take long."""
        self._findings.prove(relaxed.bound)
        if self._findings.work > _PATIENCE and self._findings.work > 4 * self._spent_on_plans:
            self._look_for_plans(relaxed, thorough=False)

    def _discard(self, bound: float) -> None:
        self._discarded = max(self._discarded, bound)

    def _first_guess(self) -> tuple[Start, Mask]:
        """Start from sites picked greedily, a batch at a time, until they hold the dwellings."""
        tables = self._tables
        sites, weight = np.arange(tables.low.size), np.zeros(tables.background.size)
        weight[: tables.ways.buyers.shape[1]] = tables.ways.buyers[0]
        working, size = tables.required.copy(), tables.high / tables.high.sum()
        wanted = min(tables.max_sites, 30, sites.size)
        while not working.all() and (working.sum() < wanted or tables.high[working].sum() < 1.5):
            self._findings.tick(tables.appeal.size)
            pull = tables.appeal @ (weight / (tables.background + size @ tables.appeal))
            merit = np.where(working, -1, pull * np.sqrt(np.minimum(tables.high, 1 / wanted)))
            working[np.argsort(-merit, kind="stable")[: 4 + working.sum() // 3]] = True
            size = size / 2 + working * tables.high / tables.high[working].sum() / 2
        opening = np.full(sites.size, min(tables.max_sites / working.sum(), 0.5))
        return Start(working * tables.high / tables.high[working].sum(), opening), working

    def _node(self, branch: Branch) -> Node:
        rows = self._tables.rows
        if branch.limits:
            added = np.zeros((len(branch.limits), branch.low.size))
            for line, (area, sign, _) in zip(added, branch.limits, strict=True):
                line[self._areas.members(area)] = sign
            rows = Rows(
                np.vstack([rows.by_size, np.zeros_like(added)]),
                np.vstack([rows.by_open, added]),
                np.r_[rows.limit, [most for _, _, most in branch.limits]],
            )
        return Node(branch.opened, branch.low, branch.high, rows)

    def _look_for_plans(self, relaxed: Relaxed, *, thorough: bool) -> None:
        before, findings = self._findings.work, self._findings
        point = self._sizer.round(relaxed, -math.inf if thorough else findings.bar)
        if point and thorough:
            likely = np.argsort(-self._root_score, kind="stable")
            count = 40 + 4 * int(point.start.opening.sum())
            self._sizer.improve(point, np.sort(likely[:count]))
        self._spent_on_plans += findings.work - before

    def _children(self, branch: Branch, relaxed: Relaxed) -> list[tuple[Branch, Relaxed]]:
        findings, opening = self._findings, relaxed.point.start.opening
        self.nodes += 1
        if relaxed.bound > findings.cutoff:
            thorough = self._spent_on_plans < _SHARE_FOR_PLANS * findings.work
            if thorough or np.minimum(opening, 1 - opening).sum() < 0.5:
                self._look_for_plans(relaxed, thorough=thorough)
        if relaxed.bound <= findings.cutoff:
            self._discard(relaxed.bound)
            return []
        free = ~branch.opened & (branch.high > 0)
        if not free.any():
            self._settle(branch, relaxed)
            return []
        branch = self._narrowed(branch, relaxed)
        free = ~branch.opened & (branch.high > 0)
        best: list[tuple[Branch, Relaxed]] = []
        most = -1.0
        counted = np.where(free, opening, branch.opened)
        for area, count, promise, tried in self._areas.candidates(counted)[:_MOST_TRIALS]:
            if tried and promise <= most:
                break
            children = [self._bounded(each, relaxed) for each in self._split(branch, area, count)]
            falls = [relaxed.bound - max(each.bound, findings.cutoff) for _, each in children]
            falls = [min(max(fall, 1e-7), 1) for fall in falls]
            self._areas.learn(area, count, falls)
            if falls[0] * falls[1] > most:
                best, most = children, falls[0] * falls[1]
            if tried or min(each.bound for _, each in children) <= findings.cutoff:
                break
        if most > 1e-13:
            return best
        # A count that broken rules leave fractional may not move; deciding a site always does.
        if not free.any():
            return [self._bounded(branch, relaxed)]
        site = int(np.argmax(np.where(free, opening * (1.01 - opening), -1)))
        return [self._bounded(_decided(branch, [site], opens), relaxed) for opens in (False, True)]

    def _narrowed(self, branch: Branch, relaxed: Relaxed) -> Branch:
        """Rule out each choice that alone would cost more than the node has to spare."""
        spare, score = relaxed.own_bound - self._findings.cutoff, relaxed.score
        if not math.isfinite(spare):
            return branch
        free = ~branch.opened & (branch.high > 0)
        with np.errstate(divide="ignore"):
            reach = spare / np.abs(score)
        low = np.where(branch.opened & (score > 0), branch.high - reach, 0)
        high = np.where(branch.opened & (score < 0), branch.low + reach, 1)
        self._discard(self._findings.cutoff)
        return Branch(
            branch.opened | (free & (score > spare)),
            np.maximum(branch.low, low),
            np.where(free & (score < -spare), 0, np.minimum(branch.high, high)),
            branch.limits,
        )

    def _split(self, branch: Branch, area: int, count: float) -> list[Branch]:
        members, fewer = self._areas.members(area), math.floor(count)
        opened = int(branch.opened[members].sum())
        free = members[~branch.opened[members] & (branch.high[members] > 0)]
        halves = []
        for sign, most, all_alike in ((1, fewer, opened), (-1, fewer + 1, opened + free.size)):
            if most == all_alike:
                halves.append(_decided(branch, free.tolist(), sign < 0))
            else:
                kept = [each for each in branch.limits if each[:2] != (area, sign)]
                halves.append(replace(branch, limits=(*kept, (area, sign, sign * most))))
        return halves

    def _bounded(self, branch: Branch, parent: Relaxed) -> tuple[Branch, Relaxed]:
        tables, findings, start = self._tables, self._findings, parent.point.start
        if branch.opened.sum() >= tables.max_sites:
            branch = replace(branch, high=branch.high * branch.opened)
        if branch.opened.sum() > tables.max_sites or branch.high.sum() < 1 - 1e-9:
            return branch, replace(parent, bound=-math.inf)
        node = self._node(branch)
        used = np.where(tables.costless, start.size > 1e-6, start.opening > 0.005)
        likely = np.where(node.free & ~used, parent.score, -np.inf)
        used[np.argsort(-likely)[: 8 + int(used.sum()) // 4]] = True
        accuracy = min(max(0.02 * (parent.bound - findings.cutoff), 2e-6), 3e-5)
        relaxed = relax(tables, node, start, used, findings.cutoff, accuracy, findings.tick)
        return branch, replace(relaxed, bound=min(relaxed.bound, parent.bound))

    def _settle(self, branch: Branch, relaxed: Relaxed) -> None:
        """Size a node whose sites are all decided, and keep what doubt remains in the bound."""
        tables, findings = self._tables, self._findings
        node = Node(branch.opened, tables.low, tables.high * branch.opened, tables.rows)
        start = relaxed.point.start
        exact = relax(tables, node, start, start.size > 1e-6, findings.bar, 1e-8, findings.tick)
        sites = np.flatnonzero(branch.opened)
        if exact.bound > findings.bar and not self._sizer.offer(exact.point.start.size, sites):
            problem, opened = findings.problem, np.zeros(findings.problem.role.size)
            opened[tables.columns[sites]] = 1
            answer = meet(problem, list(linear_rules(problem).values()), math.inf, opened=opened)
            if answer.sizes is not None:
                findings.offer(answer.sizes)
            elif answer.proved:
                return
        self._discard(min(exact.bound, relaxed.bound))


def _decided(branch: Branch, sites: list[int], opens: bool) -> Branch:
    opened, high = branch.opened.copy(), branch.high.copy()
    opened[sites] = opens
    high[sites] *= opens
    return replace(branch, opened=opened, high=high)
