"""Tighten a node's bound, and drop the sites that it rules out.

Each pass of `score_sites` gives a valid bound that is linear in the sites. So does any average of
passes, even under different prices and adversaries, and the average is often the tighter.
"""

import math

from nhlp_geo.solvers.search.bounds.multipliers import answer, lean, share_out
from nhlp_geo.solvers.search.bounds.parameters import start_rows
from nhlp_geo.solvers.search.bounds.ranges import measure_ranges
from nhlp_geo.solvers.search.bounds.site_scores import score_sites
from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Desk, bar
from nhlp_geo.solvers.search.kernels.simd import kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import NOMINAL, Exact, Rough
from nhlp_geo.solvers.search.kernels.workspace import (
    BEST,
    BINS,
    BOUND,
    COUNT,
    END,
    MEAN,
    OFFSET,
    SCORE,
    START,
    WARM,
    Slate,
)

# Sites are sifted after each round of passes.
_ROUND, _MOST_ROUNDS = 4, 25
# Tuning ends once a round closes less than this part of what lies between the bound and the bar.
_STALL = 0.055
# The weight of the latest pass in the average.
_BLEND = 0.2


@subroutine
def _top(slate: Slate, area_count: int, row: int) -> float:
    """Return the most that a plan's sites add up to in a row of notes; NaN if one is not finite."""
    result, best = 0.0, slate.tallies[0]
    for area in range(area_count):
        count = slate.areas[area, COUNT]
        for rank in range(count):
            best[rank] = -math.inf
        for position in range(slate.areas[area, START], slate.areas[area, END]):
            value, rank = slate.notes[row, slate.sites[position]], count
            result += 0.0 * value
            while rank > 0 and best[rank - 1] < value:
                best[rank] = best[rank - 1]
                rank -= 1
            best[rank] = value
        for rank in range(count):
            result += best[rank]
    return result


@subroutine
def _record(slate: Slate, area_count: int, offset: float, mean_offset: float) -> float:
    """Blend a pass into MEAN, keep the best bound, and return the new constant of MEAN.

    The result is NaN if the pass overflowed. `mean_offset` is infinite before the first pass.
    """
    notes, sites, end = slate.notes, slate.sites, slate.areas[area_count - 1, END]
    latest = offset + _top(slate, area_count, SCORE)
    if not abs(latest) < math.inf:
        return math.nan
    for position in range(end):
        site = sites[position]
        notes[MEAN, site] += _BLEND * (notes[SCORE, site] - notes[MEAN, site])
    mean_offset = (1 - _BLEND) * mean_offset + _BLEND * offset
    bound = mean_offset + _top(slate, area_count, MEAN)
    if not bound < latest:
        bound, mean_offset = latest, offset
        for position in range(end):
            notes[MEAN, sites[position]] = notes[SCORE, sites[position]]
    if bound < slate.dials[BOUND]:
        slate.dials[BOUND], slate.dials[OFFSET] = bound, mean_offset
        for position in range(end):
            notes[BEST, sites[position]] = notes[MEAN, sites[position]]
    return mean_offset


@subroutine
def _count_plans(slate: Slate, area_count: int, room: float) -> float:
    """Count roughly the plans that score within `room` of the best. The areas must be sorted."""
    scores, sites, areas, census = slate.notes[BEST], slate.sites, slate.areas, slate.census
    for cell in range(BINS):
        census[0, cell] = 0.0 if cell else 1.0
    plans = 1.0
    for area in range(1, area_count):
        start, count = areas[area, START], areas[area, COUNT]
        for cell in range(BINS, (count + 1) * BINS):
            census[cell // BINS, cell % BINS] = 0.0
        for position in range(start, areas[area, END]):
            for rank in range(min(count - 1, position - start), -1, -1):
                loss = (scores[sites[start + rank]] - scores[sites[position]]) / (room + 1e-300)
                shift = int(min(loss, 2.0) * (BINS - 1) + 0.5)
                for cell in range(BINS - shift):
                    census[rank + 1, cell + shift] += census[rank, cell]
        plans = 0.0
        for cell in range(BINS):
            census[0, cell] = census[count, cell]
            plans += census[0, cell]
    return plans


@subroutine
def _sift(slate: Slate, area_count: int, room: float) -> int:
    """Sort the areas by BEST, drop each site that lowers the bound by over `room`, and count."""
    scores, sites, areas = slate.notes[BEST], slate.sites, slate.areas
    remaining = 0
    for area in range(1, area_count):
        start, end, count = areas[area, START], areas[area, END], areas[area, COUNT]
        sort_down(scores, sites, start, end)
        while scores[sites[start + count - 1]] - scores[sites[end - 1]] > room:
            end -= 1
        areas[area, END] = end
        remaining += end - start
    return remaining


@kernel
def relax(
    exact: Exact, rough: Rough, desk: Desk, slate: Slate, area_count: int, few: float
) -> float:
    """Bound the slate's node, and return roughly how many of its plans that leaves to try.

    Afterwards no plan that fits the rules is worth more than OFFSET plus its sites' BEST scores,
    nor than BOUND; and none with a dropped site reaches the bar. The work ends early once `few`
    plans per site are left. The result is 0 if no plan reaches the bar, and NaN if the work was
    stopped or overflowed.
    """
    dials = slate.dials
    pull, least_passes = (0.16, 8) if dials[WARM] else (0.38, 20)
    start_rows(slate, area_count, rough.scale / rough.unit)
    dials[BOUND] = mean_offset = plans = earlier = measured = math.inf
    remaining = slate.areas[area_count - 1, END]
    for done in range(_ROUND * _MOST_ROUNDS):
        if remaining < 0.8 * measured:
            measure_ranges(rough, desk, slate, area_count)
            measured = remaining
        if desk.signals[STOP]:
            return math.nan
        share_out(slate, area_count)
        offset, spending = score_sites(rough, desk, slate, area_count)
        mean_offset, dials[WARM] = _record(slate, area_count, offset, mean_offset), 1.0
        room = dials[BOUND] - bar(desk)
        if room < 0:
            return 0.0
        if math.isnan(mean_offset):
            return math.nan
        if (done + 1) % _ROUND == 0:
            remaining = _sift(slate, area_count, room)
            plans = _count_plans(slate, area_count, room)
            stalled = done > least_passes and earlier - dials[BOUND] < _STALL * room
            if stalled or plans < few * remaining:
                break
            earlier = dials[BOUND]
        if exact.model != NOMINAL and done % 2 == 0:
            answer(exact, desk, slate, pull / (1 + 0.09 * done))
        lean(rough, slate, area_count, spending, room, done == 0)
    return plans
