"""Nested groups of sites that can replace each other, and which of them to branch on."""

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.solvers.allocation.bounds.interior import Point
from nhlp_geo.solvers.allocation.tables import Tables

_MOST_ROWS = 1500


class Areas:
    """A hierarchy of `sites`, by how alike their effects on the sources are.

    Each site is an area too. Every area is a run of `order`.
    """

    def __init__(self, tables: Tables, sites: Indices, point: Point) -> None:
        from scipy.cluster.hierarchy import leaves_list, linkage
        from scipy.spatial.distance import squareform

        count = sites.size
        self.order, self._first, self._size = sites, np.arange(count), np.ones(count, np.intp)
        self._parent = np.full(2 * count - 1, -1)
        if count > 1:
            effects = _effects(tables, sites, point)
            cosines = squareform(effects @ effects.T, checks=False)
            merges = linkage(np.sqrt(np.maximum(1 - cosines, 0), out=cosines), "average")
            leaves = leaves_list(merges)
            self.order, first = sites[leaves], np.argsort(leaves).tolist()
            for left, right in merges[:, :2].astype(int):
                self._parent[[left, right]] = len(first)
                first.append(min(first[left], first[right]))
            self._first, self._size = np.array(first), np.r_[self._size, merges[:, 3].astype(int)]
        self._singles = count
        # By direction (fewer, more) and area: the falls of the bound per unit, and their number.
        self._falls, self._trials = np.zeros((2, 2, self._first.size))

    def members(self, area: int) -> Indices:
        """Return an area's sites."""
        return self.order[self._first[area] : self._first[area] + self._size[area]]

    def counts(self, opening: Floats) -> Floats:
        """Return how many sites each area opens."""
        running = np.r_[0, np.cumsum(opening[self.order])]
        return np.asarray(running[self._first + self._size] - running[self._first])

    def candidates(self, opening: Floats) -> list[tuple[int, float, float, bool]]:
        """List the areas with a fractional count, the most promising first.

        Each comes with its count, its promise, and whether that rests on a trial of its own.
        """
        counts = self.counts(opening)
        part = counts - np.floor(counts)
        fractional = np.minimum(part, 1 - part) > 0.01
        # Of nested areas with the same count, the widest leaves the fewest stand-ins outside.
        widest = (self._parent < 0) | (counts[self._parent] - counts > 0.01)
        found = np.flatnonzero(fractional & widest)
        falls, trials = self._falls[:, found], self._trials[:, found]
        usual = (self._falls.sum(axis=1) + 1e-3) / (self._trials.sum(axis=1) + 1)
        rate = np.where(trials > 0, falls / np.maximum(trials, 1), usual[:, None])
        promise = np.maximum(rate * [part[found], 1 - part[found]], 1e-7).prod(axis=0)
        return [
            (int(found[at]), counts[found[at]], promise[at], trials[:, at].min() > 0)
            for at in np.argsort(-promise, kind="stable")
        ]

    def learn(self, area: int, count: float, falls: list[float]) -> None:
        """Take note of how far the bound fell in the two branches."""
        part = count % 1
        self._falls[:, area] += np.array(falls) / np.maximum([part, 1 - part], 0.1)
        self._trials[:, area] += 1


def _effects(tables: Tables, sites: Indices, point: Point) -> Floats:
    """Return, scaled to length 1, what a site of the usual size adds to the rows' ln(access)."""
    rows = np.arange(0, point.weight.size, -(-point.weight.size // _MOST_ROWS))
    access = (tables.background + point.threshold)[rows]
    size = np.minimum(tables.high[sites], 1 / max(point.start.opening.sum(), 1))
    effects = np.log1p(tables.appeal[np.ix_(sites, rows)] * size[:, None] / access)
    effects *= np.sqrt(point.weight[rows])
    return np.asarray(effects / np.maximum(np.linalg.norm(effects, axis=1), 1e-150)[:, None])
