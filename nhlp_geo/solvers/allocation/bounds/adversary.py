"""The worst case, as part of the interior-point method.

By duality, the worst case of Σ buyers × (ln access − mean) is the most that Σ floor − gamma · toll
reaches, where a source's floor lies under its term in each way, plus that way's toll. The
multipliers of those limits are the extents to which the sources go each way. Floors and extents
are eliminated source by source, so Newton's system gains only the tolls.
"""

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.solvers.allocation.tables import Ways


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
        spread = np.empty((*extent.shape, width + ways.gamma.size))
        np.multiply(slopes[ways.rows], self._buyers[:, :, None], out=spread[:, :, :width])
        spread[:, :, width:] = ways.counted.T[:, None, :]
        flat = spread.reshape(-1, spread.shape[2])
        gradient = self._next.ravel() @ flat
        gradient[width:] -= ways.gamma
        spread -= np.einsum("wi,wic->ic", self._share, spread)
        spread *= np.sqrt(self._stiffness)[:, :, None]
        self._spread = spread
        return gradient, flat.T @ flat

    def follow(self, move: Floats, length: float) -> float:
        """Go along with a move of the variables, as far as both can, and return how far."""
        change = self._next - np.sqrt(self._stiffness) * (self._spread @ move) - self.extent
        loosening = self._target / self.extent - self._slack - change / self._stiffness
        steepest = max((-change / self.extent).max(), (-loosening / self._slack).max(), 1e-30)
        length = min(length, 0.99 / float(steepest))
        self.extent = self.extent + length * change
        self._slack = self._slack + length * loosening
        return length

    def duality(self) -> float:
        """Return the sum of extent × slack, which is 0 at the worst case."""
        return float((self.extent * self._slack).sum()) if self._slack.size else 0.0
