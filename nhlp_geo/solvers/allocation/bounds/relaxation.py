"""The bound of a node: a constant, plus the score of each site that opens."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.solvers.allocation.bounds.interior import Interior, Point, Start
from nhlp_geo.solvers.allocation.bounds.kernels import site_gains
from nhlp_geo.solvers.allocation.tables import Rows, Tables

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Node:
    """The plans that open the `opened` sites, with sizes from `low` to `high`, under `rows`.

    A site whose `high` is 0 is closed, and the others are free.
    """

    opened: Mask
    low: Floats
    high: Floats
    rows: Rows

    @property
    def free(self) -> Mask:
        """The sites that are still to be decided."""
        return ~self.opened & (self.high > 0)


@dataclass(frozen=True)
class Relaxed:
    """A node's bound, and the point that gave it.

    Attributes
    ----------
    bound, own_bound
        The least bound known, which may be a parent's, and the one that this point gives.
    score
        What opening a free site adds to that at most. For an open site, what a unit of size adds.
    """

    bound: float
    own_bound: float
    score: Floats
    point: Point


def relax(
    tables: Tables,
    node: Node,
    start: Start,
    working: Mask,
    cutoff: float,
    accuracy: float,
    tick: Callable[[int], None],
    found: Callable[[Relaxed], None] | None = None,
) -> Relaxed:
    """Bound a node, adding to the `working` sites those that the prices call for.

    `found` hears of each bound on the way.
    """
    opened, free = np.flatnonzero(node.opened), node.free
    background = tables.background + node.low[opened] @ tables.appeal[opened]
    # An open site with no least size is no different from a free one while it builds nothing.
    idle = node.opened & tables.costless & (node.low == 0)
    working = (working & (free | idle)) | (node.opened & ~idle)
    if not working.any():
        working = free | idle
    while True:
        chosen = np.flatnonzero(working & free)
        sites = np.append(np.flatnonzero(working & node.opened), chosen)
        method = Interior(tables, node.rows, sites, chosen.size, (node.low, node.high), background)
        point = method.run(start, cutoff, accuracy, tick)
        tick(int(free.sum()) * background.size // 4)
        bound, score, best = _proved(tables, node, background, point)
        missed = np.where(~working & (free | idle), score * np.where(idle, node.high, 1), 0)
        wanted = np.flatnonzero(missed > 0)
        relaxed = Relaxed(bound, bound, score, point)
        if bound < cutoff or missed[wanted].sum() <= accuracy:
            return relaxed
        if found:
            found(relaxed)
        wanted = wanted[np.argsort(-missed[wanted], kind="stable")[: max(20, sites.size // 2)]]
        start = point.start
        working = working & ~(free & (start.opening < 1e-3) & (score < -missed.max()))
        working[wanted], start.size[wanted] = True, 0.03 * best[wanted]


def prices(rows: Rows, point: Point) -> tuple[Floats, Floats]:
    """Return what the rows charge each site for a unit of size, and for opening."""
    paid = np.flatnonzero(point.price[: rows.limit.size])
    return point.price[paid] @ rows.by_size[paid], point.price[paid] @ rows.by_open[paid]


def _proved(
    tables: Tables, node: Node, background: Floats, point: Point
) -> tuple[float, Floats, Floats]:
    """Return the bound, each site's score, and its best size.

    It holds for any thresholds ≥ 0 (see `kernels`), for any weights from the uncertainty set,
    since none is harder on a plan than its worst case, and for any prices ≥ 0 on the inequalities,
    since a plan that obeys them gets back at least what it pays.
    """
    threshold, weight = point.threshold, point.weight
    by_size, by_open = prices(node.rows, point)
    opened, free = np.flatnonzero(node.opened), np.flatnonzero(node.free)
    level = background + threshold
    score, best = np.full(by_size.size, -np.inf), node.high.copy()
    sizes = node.low, node.high
    site_gains(tables.appeal, free, background, threshold, weight, *sizes, by_size, score, best)
    score[free] -= by_open[free]
    score[opened] = tables.appeal[opened] @ (weight / level) - by_size[opened]
    terms = np.concatenate(
        [
            weight * (tables.offset + np.log(level) - threshold / level),
            point.price * node.rows.limit,
            -by_open[opened] - by_size[opened] * node.low[opened],
            np.maximum(score[opened], 0) * (node.high - node.low)[opened],
            np.maximum(score[free], 0),
        ]
    )
    # A sum of n terms, in any order, is good to n × 2⁻⁵³ of their magnitudes. The margin is eight
    # times that, and the 1000 covers the exponentials, whose arguments are above -200.
    paid = np.flatnonzero(point.price)
    charged = np.abs(node.rows.by_size[paid]) @ node.high + np.abs(node.rows.by_open[paid]).sum(1)
    magnitude = 1 + np.abs(terms).sum() + np.abs(point.price[paid]) @ charged
    magnitude += weight @ np.abs(tables.offset)
    length = level.size + score.size + paid.size + 1000
    bound = float(terms.sum() + length * 2.0**-50 * magnitude)
    return (bound if np.isfinite(bound) else np.inf), score, best


def gains(
    tables: Tables, sites: Indices, access: Floats, weight: Floats, by_size: Floats
) -> tuple[Floats, Floats]:
    """Return what each of `sites` would add to a plan with this access, and at what size."""
    gain, best = np.zeros((2, by_size.size))
    limits = tables.low, tables.high
    site_gains(tables.appeal, sites, access, 0 * access, weight, *limits, by_size, gain, best)
    return gain[sites], best[sites]
