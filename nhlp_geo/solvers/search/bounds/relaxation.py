"""Tighten a node's bound, and drop the sites that it rules out.

Passes of `tuning` go over the sites in focus. Their parameters are blended, which evens out their
swings, and now and then `site_scores` turns the blend into a rigorous bound over all the sites.
"""

import math

from nhlp_geo.solvers.search.bounds.blending import blend
from nhlp_geo.solvers.search.bounds.focus import rate_outsiders, refocus
from nhlp_geo.solvers.search.bounds.multipliers import set_shares, step_adversary, step_shares
from nhlp_geo.solvers.search.bounds.parameters import start_rows
from nhlp_geo.solvers.search.bounds.passes import tune
from nhlp_geo.solvers.search.bounds.ranges import measure_ranges
from nhlp_geo.solvers.search.bounds.site_scores import score_sites
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Evaluator, cutoff
from nhlp_geo.solvers.search.kernels.simd import Singles, kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import NOMINAL, Approx, Exact
from nhlp_geo.solvers.search.kernels.workspace import BEST, BOUND, COUNT, END, START, Workspace

# These constants are tuned. All sites are scored after a round of so many passes, and of so many
# more for each time that they outnumber those in focus.
_ROUND, _ROUND_GROWTH = 3, 0.3
_MOST_PASSES = 200
# One pass in so many tunes the light blocks too, and follows a step of the adversary.
_WHOLE = 2
# Tightening ends once a round closes less than this part of the room to the cutoff, per pass.
# The room counts for so many typical rewards at most, since a wide one closes slowly at first.
_STALL, _WIDEST_ROOM = 0.016, 0.3
# The weight of the latest pass in the blend.
_BLEND = 0.2
# The adversary's first step and the fewest passes, from a parent's start and from none; and how
# fast that step shrinks.
_WARM_START, _COLD_START, _DECAY = (0.27, 6), (0.38, 20), 0.09
# The ranges are measured again once the sites are down to this part.
_REMEASURE = 0.8
# A child starts with this breadth of focus. It then changes by this factor at each round: it grows
# if the sites out of focus make up over this part of the room.
_FIRST_BREADTH, _WIDENING, _WIDEN_FROM = 1.2, 1.6, 0.4
# Tightening goes on while the sites out of focus add this part of the room.
_UNSEEN = 0.15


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
def _record(
    approx: Approx,
    adversary: Singles,
    focus: Workspace,
    area_count: int,
    offset: float,
    mean_offset: float,
) -> tuple[float, float]:
    """Blend a pass into MEAN, or start afresh from it if it is tighter.

    Return the constant of MEAN, and its bound over the sites in focus: NaN if the pass overflowed.
    `mean_offset` is infinite before the first pass.
    """
    by_site, sites, end = focus.by_site, focus.sites, focus.areas[area_count - 1, END]
    latest, weight = offset + _top(focus, area_count, at.SCORE), _BLEND
    for position in range(end):
        site = sites[position]
        by_site[at.MEAN, site] += weight * (by_site[at.SCORE, site] - by_site[at.MEAN, site])
    mean_offset = (1 - weight) * mean_offset + weight * offset
    bound = mean_offset + _top(focus, area_count, at.MEAN)
    if not bound < latest:
        bound, mean_offset, weight = latest, offset, 1.0
        for position in range(end):
            by_site[at.MEAN, sites[position]] = by_site[at.SCORE, sites[position]]
    blend(approx, adversary, focus, area_count, weight)
    return mean_offset, bound + 0.0 * bound


@subroutine
def _certify(approx: Approx, space: Workspace, area_count: int) -> tuple[float, float]:
    """Score all sites, and keep the best bound. Return this one's constant, and the bound."""
    offset = score_sites(approx, space, area_count)
    bound = offset + _top(space, area_count, at.FULL)
    bound += 0.0 * bound
    better = bound < space.scalars[BOUND]
    if better:
        space.scalars[BOUND], space.scalars[at.OFFSET] = bound, offset
    for position in range(space.areas[area_count - 1, END]):
        site = space.sites[position]
        space.by_site[at.MEAN, site] = space.by_site[at.FULL, site]
        space.by_site[BEST, site] = space.by_site[at.FULL if better else BEST, site]
    return offset, bound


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
    focus: Workspace,
    area_count: int,
    few: float,
) -> float:
    """Bound the loaded node, and return roughly how many of its plans that leaves to try.

    Afterwards no plan that fits the rules is worth more than OFFSET plus its sites' BEST scores,
    nor than BOUND; and none with a dropped site reaches the cutoff. The work ends early once `few`
    plans per site are left. The result is 0 if no plan reaches the cutoff, and NaN if the work was
    stopped or overflowed. `focus` is `space` with sites and areas of its own.
    """
    scalars, warm = space.scalars, space.scalars[at.WARM] > 0
    step, least_passes = _WARM_START if warm else _COLD_START
    start_rows(space, area_count, approx.scale / approx.unit)
    scalars[BOUND] = mean_offset = plans = earlier = measured = math.inf
    remaining, breadth, since, live = space.areas[area_count - 1, END], _FIRST_BREADTH, 0, 0
    for position in range(remaining):
        space.by_site[at.SHARE, space.sites[position]] = 0.0 if warm else 1.0
    for done in range(_MOST_PASSES):
        if since == 0:
            live = refocus(space, focus, area_count, breadth, done)
        if remaining < _REMEASURE * measured:
            measure_ranges(approx, evaluator, space, area_count)
            measured = remaining
        if evaluator.signals[STOP]:
            return math.nan
        set_shares(focus, area_count)
        offset, spending = tune(approx, evaluator, focus, area_count, since % _WHOLE == 0)
        mean_offset, hoped = _record(
            approx, evaluator.adversary, focus, area_count, offset, mean_offset
        )
        scalars[at.WARM], since = 1.0, since + 1
        if math.isnan(hoped):
            return math.nan
        hope = hoped - cutoff(evaluator)
        length = _ROUND + _ROUND_GROWTH * remaining / live
        if since >= length or (hope < 0 and (since > done or 2 * since >= length)):
            mean_offset, bound = _certify(approx, space, area_count)
            room = scalars[BOUND] - cutoff(evaluator)
            if room < 0:
                return 0.0
            if math.isnan(bound):
                return math.nan
            rate_outsiders(space, area_count)
            remaining = _drop_sites(space, area_count, room)
            plans = _count_plans(space, area_count, room)
            slow = _STALL * since * min(room, _WIDEST_ROOM * approx.scale)
            stalled = done > least_passes and earlier - scalars[BOUND] < slow
            if plans < few * remaining or (stalled and bound - hoped < _UNSEEN * room):
                break
            widen = bound - hoped > _WIDEN_FROM * (bound - cutoff(evaluator))
            breadth = breadth * _WIDENING if widen else breadth / _WIDENING
            breadth, earlier, since = min(max(breadth, 1.0), remaining), scalars[BOUND], 0
        if exact.model != NOMINAL and since % _WHOLE == 0:
            step_adversary(exact, evaluator, space, step / (1 + _DECAY * done))
        room = hope if scalars[BOUND] == math.inf else scalars[BOUND] - cutoff(evaluator)
        step_shares(approx, focus, area_count, spending, max(room, 0.0))
    return plans
