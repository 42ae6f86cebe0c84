"""The worst case, as part of the interior-point method.

By duality, the worst case of Σ buyers × (ln access − mean) is the most that Σ floor − gamma · toll
reaches, where a source's floor lies under its term in each way, plus that way's toll. The
multipliers of those limits are the extents to which the sources go each way. Floors and extents
are eliminated source by source, so Newton's system gains only the tolls.
"""

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.solvers.allocation.bounds.kernels import spread_ways
from nhlp_geo.solvers.allocation.tables import Ways

_BLOCKED = 0.01


class Adversary:
    """A mix of the ways in which sources deviate, which moves toward the worst for the plan."""

    def __init__(self, ways: Ways, extent: Floats | None) -> None:
        self._ways = ways
        count, sources = ways.rows.shape
        even = np.full((count, sources), 1 / count)
        self.extent = self._within(even if extent is None else 0.95 * extent + 0.05 * even)
        self._slack = np.empty(0)

    def _within(self, extent: Floats) -> Floats:
        """Scale deviations down until they obey each gamma."""
        ways = self._ways
        extent = extent / extent.sum(axis=0)
        used = np.maximum(ways.counted @ extent.sum(axis=1), 1e-300)
        extent *= (np.minimum(ways.gamma / used, 1) @ ways.counted)[:, None]
        extent[0] = np.maximum(1 - extent[1:].sum(axis=0), 1e-300)
        return np.asarray(extent)

    def weights(self, *, allowed: bool = False) -> Floats:
        """Return each row's share of the buyers; if `allowed`, at a point of the set for sure."""
        ways = self._ways
        extent = self._within(self.extent) if allowed else self.extent
        weight = np.bincount(ways.rows.ravel(), (extent * ways.buyers).ravel())
        return np.asarray(weight / weight.sum())

    def tolls(self, logs: Floats) -> Floats:
        """Guess each toll: the harm that as many sources exceed as its gamma allows."""
        ways = self._ways
        terms = ways.buyers * (logs[ways.rows] - self.weights() @ logs)
        harms = (ways.counted[:, :, None] * (terms[0] - terms)).max(axis=1)
        ranks = np.minimum(ways.gamma.astype(int), harms.shape[1] - 1)
        return np.asarray(-np.sort(-harms)[np.arange(ranks.size), ranks])

    def regret(self, logs: Floats, tolls: Floats) -> float:
        """Return about how far the worst case lies below the mean under the present weights."""
        ways = self._ways
        self._buyers = ways.buyers / (self.extent * ways.buyers).sum()
        self._terms = self._buyers * (logs[ways.rows] - self.weights() @ logs)
        self._terms += (tolls @ ways.counted)[:, None]
        return float(abs(ways.gamma @ tolls - self._terms.min(axis=0).sum()))

    def linearise(self, slopes: Floats, target: float) -> tuple[Floats, Floats]:
        """Return the gradient and the added curvature, over the slopes' variables and the tolls."""
        ways, extent, width = self._ways, self.extent, slopes.shape[1]
        if not self._slack.size:
            self._slack = self._terms - self._terms.min(axis=0) + 3 * target
            self._slack = np.maximum(self._slack, target / extent)
        self._target, self._stiffness = target, extent / self._slack
        wanted = target / self._slack + extent
        self._share = self._stiffness / self._stiffness.sum(axis=0)
        # Differences from the stiffest way, whose own term would drown the others in rounding.
        terms = self._terms - (self._share * self._terms).sum(axis=0)
        self._next = wanted - self._stiffness * terms + self._share * (1 - wanted.sum(axis=0))
        # Terms count from the mean, which moves too.
        self._slopes, self._mean = slopes, self.weights() @ slopes
        pull = np.bincount(ways.rows.ravel(), (self._next * self._buyers).ravel())
        gradient = pull @ slopes + (1 - pull.sum()) * self._mean
        excess = ways.counted @ self._next.sum(axis=1) - ways.gamma
        spread = np.empty((extent.size - extent.shape[1], width + excess.size))
        spread_ways(
            slopes, self._mean, ways.rows, self._buyers, ways.counted, self._stiffness, spread
        )
        return np.append(gradient, excess), spread.T @ spread

    def follow(self, move: Floats, tolls: Floats, length: float) -> float:
        """Go along with a move of the variables, as far as most sources can, and return how far.

        Among thousands, some source is always about to change its way. Those stop short alone.
        """
        rise = self._buyers * (self._slopes @ move - self._mean @ move)[self._ways.rows]
        rise += (tolls @ self._ways.counted)[:, None]
        rise -= (self._share * rise).sum(axis=0)
        change = self._next - self._stiffness * rise - self.extent
        loosening = self._target / self.extent - self._slack - change / self._stiffness
        steepest = np.maximum(-change / self.extent, -loosening / self._slack).max(axis=0)
        longest = 0.99 / np.maximum(steepest, 1e-30)
        blocked = int(_BLOCKED * longest.size)
        length = min(length, float(np.partition(longest, blocked)[blocked]))
        own = np.minimum(longest, length)
        self.extent = self.extent + own * change
        self._slack = self._slack + own * loosening
        return length

    def duality(self) -> float:
        """Return the sum of extent × slack, which is 0 at the worst case."""
        return float((self.extent * self._slack).sum()) if self._slack.size else 0.0
