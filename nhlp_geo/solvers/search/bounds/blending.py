"""Blend the parameters of the latest pass into those of the passes before.

A score is convex in T, q, e, the prices and the adversary's weights. So, the cap aside, a blend of
parameters is at least as tight as the same blend of scores. A blend of the adversary's weights is
still a mix of its moves; nothing else here bears on validity.
"""

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.simd import Singles, Vector, load, store, subroutine
from nhlp_geo.solvers.search.kernels.tables import Approx
from nhlp_geo.solvers.search.kernels.workspace import BLENDED, END, LATEST, Workspace

# The roundings that one blend adds to a weight of the adversary, and the pricing before it.
_ROUNDINGS = 4


@subroutine
def _mix(old: Vector, new: Vector, weight: float) -> Vector:
    return new if weight == 1 else old * (1 - weight) + new * weight


@subroutine
def blend(
    approx: Approx, adversary: Singles, focus: Workspace, area_count: int, weight: float
) -> None:
    """Give the latest pass so much weight; at 1 it replaces the others."""
    rows, levers, scalars, by_site = focus.rows, focus.levers, focus.scalars, focus.by_site
    for block in range(rows.shape[1]):
        # A light block may have been tuned at another price, but the bound needs one for all rows.
        price = load(adversary, 1, block) * (scalars[at.PRICE] / approx.unit)
        rise = (price - load(levers, LATEST, block, at.PRICED)) * load(focus.seen, 1, block)
        store(load(levers, LATEST, block, at.LEVEL) - rise, levers, LATEST, block, at.LEVEL)
        store(price, levers, LATEST, block, at.PRICED)
        store(load(adversary, 0, block), levers, LATEST, block, at.WORTH)
        mass = load(levers, LATEST, block, at.MASS)
        shrink = load(levers, BLENDED, block, at.MASS) / mass
        grow = 1.0 / shrink
        store(mass, levers, BLENDED, block, at.MASS)
        store(load(levers, BLENDED, block, at.CAP) * shrink, levers, BLENDED, block, at.CAP)
        for item in range(at.MASS):
            old, new = load(levers, BLENDED, block, item), load(levers, LATEST, block, item)
            store(_mix(old, new, weight), levers, BLENDED, block, item)
        for area in range(1, area_count):
            q = load(rows, area, block, at.MEAN_Q) * grow
            e = load(rows, area, block, at.MEAN_E) * shrink
            store(_mix(q, load(rows, area, block, at.Q), weight), rows, area, block, at.MEAN_Q)
            store(_mix(e, load(rows, area, block, at.E), weight), rows, area, block, at.MEAN_E)
    scalars[at.MEAN_PRICE] = _mix(scalars[at.MEAN_PRICE], scalars[at.PRICE], weight)
    scalars[at.BLENDS] = (1 - weight) * scalars[at.BLENDS] + _ROUNDINGS
    for position in range(focus.areas[area_count - 1, END]):
        site = focus.sites[position]
        toll = by_site[at.STEP, site] if approx.limited else 0.0
        by_site[at.MEAN_TOLL, site] = _mix(by_site[at.MEAN_TOLL, site], toll, weight)
