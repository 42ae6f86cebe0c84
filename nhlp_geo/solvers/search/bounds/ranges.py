"""The least and the most total weight W that a node's plans can give each row.

A plan that holds site j of an area of count k holds k - 1 more of that area. So its W is at least
LOW_REST + max(w_j, LOW_LAST): LOW_LAST is the area's k-th smallest weight, and LOW_REST the least
that all other places of the plan can add up to. Likewise W is at most HIGH_REST + min(w_j,
HIGH_LAST). Nothing is subtracted, so the sums stay accurate however far apart the weights lie.
"""

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Evaluator
from nhlp_geo.solvers.search.kernels.simd import (
    Vector,
    greater,
    lesser,
    load,
    prefetch,
    splat,
    store,
    subroutine,
)
from nhlp_geo.solvers.search.kernels.tables import Approx
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, START, Workspace

# Above any weight, since those are at most 1.
_HUGE = 1e30


@subroutine
def _measure_area(approx: Approx, space: Workspace, area: int, block: int) -> tuple[Vector, ...]:
    """Return the sums of the k - 1 smallest and largest weights, then the k-th of each."""
    areas, ranked = space.areas, space.running
    last = areas[area, COUNT] - 1
    for rank in range(last + 1):
        store(splat(_HUGE), ranked, rank, 0)
        store(splat(0.0), ranked, rank, 1)
    low_last, high_last = splat(_HUGE), splat(0.0)
    for position in range(areas[area, START], areas[area, END]):
        prefetch(approx.weight, space.sites[position], block + 1)
        small = large = load(approx.weight, space.sites[position], block)
        for rank in range(last):
            smaller, larger = load(ranked, rank, 0), load(ranked, rank, 1)
            store(lesser(small, smaller), ranked, rank, 0)
            store(greater(large, larger), ranked, rank, 1)
            small, large = greater(small, smaller), lesser(large, larger)
        low_last, high_last = lesser(small, low_last), greater(large, high_last)
    own_low = own_high = splat(0.0)
    for rank in range(last):
        own_low += load(ranked, rank, 0)
        own_high += load(ranked, rank, 1)
    return own_low, own_high, low_last, high_last


@subroutine
def measure_ranges(approx: Approx, evaluator: Evaluator, space: Workspace, area_count: int) -> None:
    """Write the ranges of each area, and of the whole plan as LOW_REST and HIGH_REST of area 0."""
    areas, rows = space.areas, space.rows
    for block in range(rows.shape[1]):
        if evaluator.signals[STOP]:
            return
        low = splat(0.0)
        for position in range(areas[0, END]):
            low += load(approx.weight, space.sites[position], block)
        high = low
        for area in range(1, area_count):
            own_low, own_high, low_last, high_last = _measure_area(approx, space, area, block)
            store(low_last, rows, area, block, at.LOW_LAST)
            store(high_last, rows, area, block, at.HIGH_LAST)
            store(low + own_low, rows, area, block, at.LOW_REST)
            store(high + own_high, rows, area, block, at.HIGH_REST)
            store(own_low + low_last, space.moments, area, 0)
            store(own_high + high_last, space.moments, area, 1)
            low += own_low + low_last
            high += own_high + high_last
        store(low, rows, 0, block, at.LOW_REST)
        store(high, rows, 0, block, at.HIGH_REST)
        low = high = splat(0.0)
        for area in range(area_count - 1, 0, -1):
            store(low + load(rows, area, block, at.LOW_REST), rows, area, block, at.LOW_REST)
            store(high + load(rows, area, block, at.HIGH_REST), rows, area, block, at.HIGH_REST)
            low += load(space.moments, area, 0)
            high += load(space.moments, area, 1)
