"""Tighten a node's bound, and drop the sites that it rules out.

Each pass of `score_sites` gives a valid bound that is linear in the sites. So does any average of
passes, even under different prices and adversaries, and the average is often the tighter.
"""

import math

from nhlp_geo.solvers.search.bounds.multipliers import set_shares, step_adversary, step_shares
from nhlp_geo.solvers.search.bounds.parameters import start_rows
from nhlp_geo.solvers.search.bounds.ranges import measure_ranges
from nhlp_geo.solvers.search.bounds.site_scores import score_sites
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Evaluator, cutoff
from nhlp_geo.solvers.search.kernels.simd import kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import NOMINAL, Approx, Exact
from nhlp_geo.solvers.search.kernels.workspace import BEST, BOUND, COUNT, END, START, Workspace

# These constants are tuned. Sites are dropped after each round of passes.
_ROUND, _MOST_ROUNDS = 4, 25
# Tightening ends once a round closes less than this part of the room between bound and cutoff.
_STALL = 0.055
# The weight of the latest pass in the average.
_BLEND = 0.2
# The adversary's first step and the fewest passes, from a parent's start and from none; and how
# fast that step shrinks.
_WARM_START, _COLD_START, _DECAY = (0.16, 8), (0.38, 20), 0.09
# The ranges are measured again once the sites are down to this part.
_REMEASURE = 0.8


@subroutine
def _top(space: Workspace, area_count: int, row: int) -> float:
    """Return the most that a plan adds up to in a row of `by_site`; NaN if a site is not finite."""
    result, best = 0.0, space.partials[0]
    for area in range(area_count):
        count = space.areas[area, COUNT]
        for rank in range(count):
            best[rank] = -math.inf
        for position in range(space.areas[area, START], space.areas[area, END]):
            value, rank = space.by_site[row, space.sites[position]], count
            result += 0.0 * value
            while rank > 0 and best[rank - 1] < value:
                best[rank] = best[rank - 1]
                rank -= 1
            best[rank] = value
        for rank in range(count):
            result += best[rank]
    return result


@subroutine
def _record(space: Workspace, area_count: int, offset: float, mean_offset: float) -> float:
    """Blend a pass into MEAN, keep the best bound, and return the new constant of MEAN.

    The result is NaN if the pass overflowed. `mean_offset` is infinite before the first pass.
    """
    by_site, sites, end = space.by_site, space.sites, space.areas[area_count - 1, END]
    latest = offset + _top(space, area_count, at.SCORE)
    if not abs(latest) < math.inf:
        return math.nan
    for position in range(end):
        site = sites[position]
        by_site[at.MEAN, site] += _BLEND * (by_site[at.SCORE, site] - by_site[at.MEAN, site])
    mean_offset = (1 - _BLEND) * mean_offset + _BLEND * offset
    bound = mean_offset + _top(space, area_count, at.MEAN)
    if not bound < latest:
        bound, mean_offset = latest, offset
        for position in range(end):
            by_site[at.MEAN, sites[position]] = by_site[at.SCORE, sites[position]]
    if bound < space.scalars[BOUND]:
        space.scalars[BOUND], space.scalars[at.OFFSET] = bound, mean_offset
        for position in range(end):
            by_site[BEST, sites[position]] = by_site[at.MEAN, sites[position]]
    return mean_offset


@subroutine
def _count_plans(space: Workspace, area_count: int, room: float) -> float:
    """Count roughly the plans that score within `room` of the best. The areas must be sorted."""
    scores, sites, areas, histogram = space.by_site[BEST], space.sites, space.areas, space.histogram
    for cell in range(at.BINS):
        histogram[0, cell] = 0.0 if cell else 1.0
    plans = 1.0
    for area in range(1, area_count):
        start, count = areas[area, START], areas[area, COUNT]
        for cell in range(at.BINS, (count + 1) * at.BINS):
            histogram[cell // at.BINS, cell % at.BINS] = 0.0
        for position in range(start, areas[area, END]):
            for rank in range(min(count - 1, position - start), -1, -1):
                loss = (scores[sites[start + rank]] - scores[sites[position]]) / (room + 1e-300)
                shift = int(min(loss, 2.0) * (at.BINS - 1) + 0.5)
                for cell in range(at.BINS - shift):
                    histogram[rank + 1, cell + shift] += histogram[rank, cell]
        plans = 0.0
        for cell in range(at.BINS):
            histogram[0, cell] = histogram[count, cell]
            plans += histogram[0, cell]
    return plans


@subroutine
def _drop_sites(space: Workspace, area_count: int, room: float) -> int:
    """Sort the areas by BEST, drop each site that lowers the bound by over `room`, and count."""
    scores, sites, areas = space.by_site[BEST], space.sites, space.areas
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
    exact: Exact,
    approx: Approx,
    evaluator: Evaluator,
    space: Workspace,
    area_count: int,
    few: float,
) -> float:
    """Bound the loaded node, and return roughly how many of its plans that leaves to try.

    Afterwards no plan that fits the rules is worth more than OFFSET plus its sites' BEST scores,
    nor than BOUND; and none with a dropped site reaches the cutoff. The work ends early once `few`
    plans per site are left. The result is 0 if no plan reaches the cutoff, and NaN if the work was
    stopped or overflowed.
    """
    scalars = space.scalars
    step, least_passes = _WARM_START if scalars[at.WARM] else _COLD_START
    start_rows(space, area_count, approx.scale / approx.unit)
    scalars[BOUND] = mean_offset = plans = earlier = measured = math.inf
    remaining = space.areas[area_count - 1, END]
    for done in range(_ROUND * _MOST_ROUNDS):
        if remaining < _REMEASURE * measured:
            measure_ranges(approx, evaluator, space, area_count)
            measured = remaining
        if evaluator.signals[STOP]:
            return math.nan
        set_shares(space, area_count)
        offset, spending = score_sites(approx, evaluator, space, area_count)
        mean_offset, scalars[at.WARM] = _record(space, area_count, offset, mean_offset), 1.0
        room = scalars[BOUND] - cutoff(evaluator)
        if room < 0:
            return 0.0
        if math.isnan(mean_offset):
            return math.nan
        if (done + 1) % _ROUND == 0:
            remaining = _drop_sites(space, area_count, room)
            plans = _count_plans(space, area_count, room)
            stalled = done > least_passes and earlier - scalars[BOUND] < _STALL * room
            if stalled or plans < few * remaining:
                break
            earlier = scalars[BOUND]
        if exact.model != NOMINAL and done % 2 == 0:
            step_adversary(exact, evaluator, space, step / (1 + _DECAY * done))
        step_shares(approx, space, area_count, spending, room, done == 0)
    return plans
