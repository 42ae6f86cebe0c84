"""The relaxation of a node over a working set of sites, by an interior-point method.

Nothing here needs to be exact. It only proposes thresholds, weights and prices, from which
`relaxation` proves a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.solvers.allocation.bounds.adversary import Adversary
from nhlp_geo.solvers.allocation.bounds.kernels import expand
from nhlp_geo.solvers.allocation.bounds.newton import PENALTY, advance, shortfall, step, to_weights
from nhlp_geo.solvers.allocation.tables import Rows, Tables

_MOST_STEPS = 120


@dataclass(frozen=True)
class Start:
    """Sizes and openings of all sites to start from, and the adversary's extents."""

    size: Floats
    opening: Floats
    extent: Floats | None = None


@dataclass(frozen=True)
class Point:
    """Where the method ended. `estimate` is the bound if no other site is worth opening."""

    start: Start
    estimate: float
    threshold: Floats
    weight: Floats
    price: Floats


class Interior:
    """One run of the method. `sites` are the open ones, then the `free` last ones."""

    def __init__(
        self,
        tables: Tables,
        rows: Rows,
        sites: Indices,
        free: int,
        limits: tuple[Floats, Floats],
        background: Floats,
    ) -> None:
        self._tables, self._sites, self._background = tables, sites, background
        self._first = first = sites.size - free
        low, high = (each[sites] for each in limits)
        self._base, self._least = np.append(low[:first], np.zeros(free)), low[first:]
        self._span = high - self._base
        by_size, by_open = rows.by_size[:, sites], rows.by_open[:, sites]
        limit = rows.limit - by_size @ self._base - by_open[:, :first].sum(axis=1)
        table = self._by_weight(by_size, by_open[:, first:])
        # A row that these sites cannot break has no price. Most quotas by commune are such.
        most = np.maximum(table[:, : sites.size], 0)
        most[:, first:] = np.maximum(most[:, first:], table[:, sites.size :])
        self._binding = most.sum(axis=1) > limit
        self._binding[0] = True
        self._limit, tolls = limit[self._binding], tables.ways.gamma.size
        self._rows = np.zeros((self._limit.size, sites.size + free + tolls))
        self._rows[:, : sites.size + free] = table[self._binding]
        self._appeal = np.ascontiguousarray(tables.appeal[sites].T)

    def _by_weight(self, by_size: Floats, by_open: Floats) -> Floats:
        largest = by_size * self._span
        largest[:, self._first :] += by_open
        return np.hstack([largest, by_size[:, self._first :] * self._least + by_open])

    def _with_tolls(self, table: Floats) -> Floats:
        by_size, by_open, tolls = np.hsplit(table, np.cumsum([self._span.size, self._least.size]))
        return np.hstack([self._by_weight(by_size, by_open), tolls])

    def _begin(self, start: Start, duality: float) -> tuple[Floats, Floats]:
        """Return a point inside the limits, near `start`, whose products add up to `duality`."""
        first, least = self._first, self._least
        opening = np.ones(self._sites.size)
        opening[first:] = np.clip(start.opening[self._sites[first:]], 0.03, 0.95)
        least = np.append(np.zeros(first), least)
        above = start.size[self._sites] - self._base - least * opening
        width = np.maximum(self._span - least, 1e-12) * opening
        largest = np.clip(above / width, 0.05, 0.95) * opening
        tolls = np.full(self._tables.ways.gamma.size, 0.03 / self._tables.ways.rows.shape[1])
        x = np.concatenate([largest, (opening - largest)[first:], tolls])
        opening[:first] = largest[:first]
        short = np.maximum(self._limit - self._rows @ x, 0.03)
        primal = np.concatenate([x, 1 - opening, short, short])
        product = duality / primal.size
        dual = product / primal
        count = short.size
        dual[-2 * count], dual[-count:] = PENALTY + 1, PENALTY - dual[-count:]
        dual[-count] = PENALTY - 1
        primal[-count:], primal[-2 * count] = product / dual[-count:], product / PENALTY
        return primal, dual

    def _sizes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return what each site adds to its base size, and the openings of the free ones."""
        first, sites = self._first, self._span.size
        lower = x[sites : 2 * sites - first]
        size = x[:sites] * self._span
        size[first:] += lower * self._least
        return size, x[first:sites] + lower

    def run(
        self, start: Start, cutoff: float, accuracy: float, tick: Callable[[int], None]
    ) -> Point:
        """Go on until the estimate is below `cutoff`, or within `accuracy` of the optimum."""
        tables, (length, sites), (count, width) = self._tables, self._appeal.shape, self._rows.shape
        free = self._least.size
        own = sites + free
        adversary = Adversary(tables.ways, start.extent) if width > own else None
        primal, dual = self._begin(start, 0.03)
        move, dual_move = np.empty((2, primal.size))
        threshold, value = np.empty((2, length))
        gradient, curvature, slope = np.empty(own), np.empty((own, own)), np.zeros(width)
        coupling, slopes = np.empty((length, sites)), np.empty((length if adversary else 0, own))
        system, weight = np.zeros((width + count, width + count)), tables.ways.buyers[0]
        damping, before = 1.0, np.inf
        for left in range(_MOST_STEPS, -1, -1):
            tick(self._appeal.size * (5 if adversary else 1))
            size, opening = self._sizes(primal)
            weight = adversary.weights() if adversary else weight
            found = threshold, value, gradient, curvature, coupling, slopes
            expand(self._appeal, self._background, weight, size, opening, *found)
            value += tables.offset
            curvature[:sites, :sites] += coupling.T @ coupling
            to_weights(curvature, gradient, self._span, self._least, system, slope)
            price = dual[-2 * count : -count].copy()
            price[0] -= PENALTY
            more, broken = shortfall(slope, self._rows, self._limit, price, primal, sites, free)
            estimate = float(weight @ value) + more
            duality, doubt = float(primal @ dual), abs(more)
            if adversary:
                if left == _MOST_STEPS:
                    product = primal[own:width] * dual[own:width]
                    primal[own:width] = np.maximum(adversary.tolls(value), primal[own:width] / 10)
                    dual[own:width] = product / primal[own:width]
                doubt += adversary.regret(value, primal[own:width])
                duality += adversary.duality()
                estimate += float((adversary.weights(allowed=True) - weight) @ value)
            near = doubt < accuracy and broken < accuracy * 1e-3
            if near or estimate < cutoff or duality < accuracy * 1e-4 or not left:
                break
            target = min(0.02 * doubt, 0.5 * duality) / primal.size
            if adversary:
                target = max(0.2 * duality, min(0.1 * doubt, 0.7 * duality)) / primal.size / 2
                each = target * primal.size / adversary.extent.size
                pull, added = adversary.linearise(slopes, each)
                slope[:] = self._with_tolls(pull[None])[0]
                system[own:width] = 0
                system[:width, :width] += self._with_tolls(self._with_tolls(added).T)
            state = system, slope, self._rows, self._limit, primal, dual, free
            reach = min(1.0, 0.99 * step(*state, target, not adversary, move, dual_move))
            if not np.isfinite(move.sum() + dual_move.sum()):
                break
            # With no line search, full steps can go round in a circle.
            circling = reach > 0.9 and doubt > max(before, duality)
            damping, before = min(1, max(0.3, damping * (0.7 if circling else 1.2))), doubt
            reach *= damping
            if adversary:
                reach = adversary.follow(np.append(*self._sizes(move)), move[own:width], reach)
            advance(primal, move, reach, sites, free)
            dual += reach * dual_move
        sizes, openings = np.zeros((2, tables.low.size))
        sizes[self._sites] = self._base + size
        openings[self._sites] = np.append(np.ones(self._first), opening)
        ended = Start(sizes, openings, adversary.extent if adversary else None)
        weight = adversary.weights(allowed=True) if adversary else weight
        prices = np.zeros(self._binding.size)
        prices[self._binding] = price
        return Point(ended, estimate, threshold, weight, prices)
