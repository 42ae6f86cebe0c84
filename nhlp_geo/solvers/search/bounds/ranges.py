"""The least and the most total weight W that a node's plans can give each row.

A plan that holds site j of an area of count k holds k - 1 more of that area. So its W is at least
LOW_REST + max(w_j, LOW_LAST): LOW_LAST is the area's k-th smallest weight, and LOW_REST the least
that all other places of the plan can add up to. Likewise W is at most HIGH_REST + min(w_j,
HIGH_LAST). Nothing is subtracted, so the sums stay accurate however far apart the weights lie.
"""

from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Desk
from nhlp_geo.solvers.search.kernels.simd import (
    Lanes,
    greater,
    lesser,
    load,
    spread,
    store,
    subroutine,
)
from nhlp_geo.solvers.search.kernels.tables import Rough
from nhlp_geo.solvers.search.kernels.workspace import (
    COUNT,
    END,
    HIGH_LAST,
    HIGH_REST,
    LOW_LAST,
    LOW_REST,
    START,
    Slate,
)


@subroutine
def _measure_area(rough: Rough, slate: Slate, area: int, block: int) -> tuple[Lanes, Lanes]:
    """Write LOW_LAST and HIGH_LAST; return the sums of the k - 1 smallest and largest weights."""
    areas, ranked = slate.areas, slate.running
    last = areas[area, COUNT] - 1
    for rank in range(last + 1):
        store(spread(1e30), ranked, rank, 0)
        store(spread(0.0), ranked, rank, 1)
    low_last, high_last = spread(1e30), spread(0.0)
    for position in range(areas[area, START], areas[area, END]):
        small = large = load(rough.weight, slate.sites[position], block)
        for rank in range(last):
            smaller, larger = load(ranked, rank, 0), load(ranked, rank, 1)
            store(lesser(small, smaller), ranked, rank, 0)
            store(greater(large, larger), ranked, rank, 1)
            small, large = greater(small, smaller), lesser(large, larger)
        low_last, high_last = lesser(small, low_last), greater(large, high_last)
    own_low = own_high = spread(0.0)
    for rank in range(last):
        own_low += load(ranked, rank, 0)
        own_high += load(ranked, rank, 1)
    store(low_last, slate.rows, area, block, LOW_LAST)
    store(high_last, slate.rows, area, block, HIGH_LAST)
    return own_low, own_high


@subroutine
def measure_ranges(rough: Rough, desk: Desk, slate: Slate, area_count: int) -> None:
    """Write the ranges of each area, and of the whole plan as LOW_REST and HIGH_REST of area 0."""
    areas, rows = slate.areas, slate.rows
    for block in range(rows.shape[1]):
        if desk.signals[STOP]:
            return
        low = spread(0.0)
        for position in range(areas[0, END]):
            low += load(rough.weight, slate.sites[position], block)
        high = low
        for area in range(1, area_count):
            own_low, own_high = _measure_area(rough, slate, area, block)
            low_last, high_last = (
                load(rows, area, block, LOW_LAST),
                load(rows, area, block, HIGH_LAST),
            )
            store(low + own_low, rows, area, block, LOW_REST)
            store(high + own_high, rows, area, block, HIGH_REST)
            store(own_low + low_last, slate.moments, area, 0)
            store(own_high + high_last, slate.moments, area, 1)
            low += own_low + low_last
            high += own_high + high_last
        store(low, rows, 0, block, LOW_REST)
        store(high, rows, 0, block, HIGH_REST)
        low = high = spread(0.0)
        for area in range(area_count - 1, 0, -1):
            store(low + load(rows, area, block, LOW_REST), rows, area, block, LOW_REST)
            store(high + load(rows, area, block, HIGH_REST), rows, area, block, HIGH_REST)
            low += load(slate.moments, area, 0)
            high += load(slate.moments, area, 1)
