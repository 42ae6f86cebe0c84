"""Tighten a node's bound, and drop the sites that it rules out.

Each pass of `score_sites` gives a valid bound, linear in the sites. So does any average of passes,
even under different prices and adversaries. Between passes the fractional plan leans toward the
sites that score well (mirror ascent), the budget's price moves to where that plan would just fit,
and the adversary moves toward its best reply. None of these steps bears on validity.
"""

import math

from nhlp_geo.solvers.search.adversary import sort_down
from nhlp_geo.solvers.search.estimates import extend
from nhlp_geo.solvers.search.judge import OBJECTIVE, SPENDING, STOP, Desk, bar, reply
from nhlp_geo.solvers.search.lanes import WIDTH, kernel, spread, store, subroutine
from nhlp_geo.solvers.search.ranges import measure_ranges
from nhlp_geo.solvers.search.scoring import score_sites
from nhlp_geo.solvers.search.slate import (
    BEST,
    BINS,
    BOUND,
    COUNT,
    CURVE,
    END,
    LAST,
    LEANING,
    MEAN,
    OFFSET,
    PACE,
    PRICE,
    SCORE,
    SHARE,
    SLOPE,
    START,
    STEP,
    TILT,
    Slate,
)
from nhlp_geo.solvers.search.tables import NOMINAL, Exact, Rough


@subroutine
def _share_out(slate: Slate, area_count: int) -> None:
    """Give sites shares of at most 1 that go as e^LEANING, and add up to each area's count."""
    notes, sites = slate.notes, slate.sites
    for area in range(1, area_count):
        start, end, count = (
            slate.areas[area, START],
            slate.areas[area, END],
            slate.areas[area, COUNT],
        )
        top = -math.inf
        for position in range(start, end):
            top = max(top, notes[LEANING, sites[position]])
        mass = 0.0
        for position in range(start, end):
            site = sites[position]
            notes[LEANING, site] = max(notes[LEANING, site] - top, -slate.knobs[6])
            notes[SHARE, site] = math.exp(notes[LEANING, site])
            mass += notes[SHARE, site]
        factor = count / mass
        for _ in range(count - 1):
            left, mass = count, 0.0
            for position in range(start, end):
                share = notes[SHARE, sites[position]]
                left, mass = (left - 1, mass) if share * factor >= 1 else (left, mass + share)
            if left <= 0 or mass == 0 or left / mass <= factor:
                break
            factor = left / mass
        ceiling = 0.5 - math.log(factor)
        for position in range(start, end):
            site = sites[position]
            notes[SHARE, site] = min(notes[SHARE, site] * factor, 1.0)
            notes[LEANING, site] = min(notes[LEANING, site], ceiling)


@subroutine
def _covariance(slate: Slate, area_count: int, first: int, second: int) -> float:
    """Return the covariance of two rows of notes within areas, under the shares."""
    notes, result = slate.notes, 0.0
    for area in range(1, area_count):
        mass, one, other, both = 1e-9, 0.0, 0.0, 0.0
        for position in range(slate.areas[area, START], slate.areas[area, END]):
            site = slate.sites[position]
            share = notes[SHARE, site] if notes[SHARE, site] < 1 else 0.01
            mass += share
            one += share * notes[first, site]
            other += share * notes[second, site]
            both += share * notes[first, site] * notes[second, site]
        result += both - one * other / mass
    return result


@subroutine
def _lean(
    rough: Rough, slate: Slate, area_count: int, spending: float, done: int, gap: float
) -> None:
    """Move the fractional plan and the budget's price."""
    notes, dials, knobs, areas = slate.notes, slate.dials, slate.knobs, slate.areas
    slack = 1e-9
    free = 0
    for area in range(1, area_count):
        slack += slate.slack[area]
        free += areas[area, COUNT]
    pace = knobs[7] * free ** knobs[20] / (slack * rough.unit + knobs[8] * gap)
    dials[PACE] = pace = min(pace, dials[PACE] * knobs[9])
    for area in range(1, area_count):
        mean = 0.0
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            mean += notes[SHARE, site] * notes[SCORE, site]
        mean /= areas[area, COUNT]
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            score = notes[SCORE, site] - mean
            step = pace * (score + (knobs[10] * (score - notes[LAST, site]) if done else 0.0))
            step += knobs[11] * notes[STEP, site] if done else 0.0
            notes[STEP, site] = max(
                min(step - knobs[12] * notes[LEANING, site], knobs[13]), -knobs[21]
            )
            notes[LAST, site] = score
    change = 0.0
    if rough.budget < math.inf:
        excess = knobs[14] * (spending - rough.budget) + _covariance(slate, area_count, SLOPE, STEP)
        change = excess / (pace * (_covariance(slate, area_count, SLOPE, SLOPE) + 1e-6))
        most = knobs[15] * dials[PRICE] + knobs[16] * rough.scale
        change = max(min(change, most, 1e6 * rough.unit - dials[PRICE]), -most, -dials[PRICE])
        dials[PRICE] += change
    for area in range(1, area_count):
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            notes[STEP, site] -= pace * change * notes[SLOPE, site]
            notes[LAST, site] -= change * notes[SLOPE, site]
            notes[LEANING, site] += notes[STEP, site]


@subroutine
def _top(slate: Slate, area_count: int, row: int) -> float:
    """Return the most that a plan's sites can add up to in a row of notes."""
    result, best = 0.0, slate.tallies[0]
    for area in range(area_count):
        count = slate.areas[area, COUNT]
        for rank in range(count):
            best[rank] = -math.inf
        for position in range(slate.areas[area, START], slate.areas[area, END]):
            value, rank = slate.notes[row, slate.sites[position]], count
            result += 0.0 * value  # A NaN or an infinity must spoil the result.
            while rank > 0 and best[rank - 1] < value:
                best[rank] = best[rank - 1]
                rank -= 1
            best[rank] = value
        for rank in range(count):
            result += best[rank]
    return result


@subroutine
def _blend(slate: Slate, area_count: int, target: int, source: int, pull: float) -> None:
    for position in range(slate.areas[area_count - 1, END]):
        site = slate.sites[position]
        kept = (1 - pull) * slate.notes[target, site] if pull < 1 else 0.0
        slate.notes[target, site] = kept + pull * slate.notes[source, site]


@subroutine
def _sift(slate: Slate, area_count: int, room: float) -> tuple[int, float]:
    """Sort the areas by BEST, and drop each site that would lower the bound by over `room`.

    Return how many sites remain, and roughly how many plans score within `room` of the bound.
    """
    scores, sites, census = slate.notes[BEST], slate.sites, slate.census
    for cell in range(BINS):
        census[0, cell] = 0.0 if cell else 1.0
    remaining = 0
    for area in range(1, area_count):
        start, end, count = (
            slate.areas[area, START],
            slate.areas[area, END],
            slate.areas[area, COUNT],
        )
        sort_down(scores, sites, start, end)
        while scores[sites[start + count - 1]] - scores[sites[end - 1]] > room:
            end -= 1
        slate.areas[area, END] = end
        remaining += end - start
        for rank in range(1, count + 1):
            for cell in range(BINS):
                census[rank, cell] = 0.0
        for position in range(start, end):
            for rank in range(min(count - 1, position - start), -1, -1):
                loss = (scores[sites[start + rank]] - scores[sites[position]]) / (room + 1e-300)
                shift = int(min(loss, 2.0) * (BINS - 1) + 0.5)
                for cell in range(BINS - shift):
                    census[rank + 1, cell + shift] += census[rank, cell]
        for cell in range(BINS):
            census[0, cell] = census[count, cell]
    plans = 0.0
    for cell in range(BINS):
        plans += census[0, cell]
    return remaining, plans


@subroutine
def _answer(exact: Exact, desk: Desk, slate: Slate, pull: float) -> None:
    """Move the adversary toward its best reply to the fractional plan."""
    blocks = desk.means.shape[2] // WIDTH
    for side in range(2 if exact.budget < math.inf else 1):
        for scenario in range(desk.means.shape[1]):
            for block in range(blocks):
                for lane in range(WIDTH):
                    mean = slate.means[side, scenario * blocks + block, lane]
                    desk.means[side, scenario, block * WIDTH + lane] = mean
        reply(exact, desk, side, pull)


@kernel
def relax(
    exact: Exact, rough: Rough, desk: Desk, slate: Slate, area_count: int, few: float
) -> float:
    """Bound the slate's node, and return roughly how many of its plans that leaves to try.

    Afterwards no plan that fits the rules is worth more than OFFSET plus its sites' BEST scores,
    nor than BOUND; nor does one with a dropped site reach the bar. The work ends early once only
    `few` plans are left. If none is left, or no bound was found, the result is 0 or infinite.
    """
    areas, dials, knobs = slate.areas, slate.dials, slate.knobs
    for depth in range(areas[0, COUNT]):
        extend(rough, slate.sums, depth, slate.sites[depth])
    free = 0
    for area in range(1, area_count):
        free += areas[area, COUNT]
    for area in range(1, area_count):
        for block in range(slate.rows.shape[1]):
            store(
                spread(knobs[17] * rough.scale / rough.unit / free), slate.rows, area, block, CURVE
            )
            store(spread(0.0), slate.rows, area, block, TILT)
    dials[BOUND] = mean_offset = plans = earlier = math.inf
    remaining, measured = areas[area_count - 1, END], math.inf
    for done in range(int(knobs[18])):
        if remaining < knobs[19] * measured:
            measure_ranges(rough, desk, slate, area_count)
            measured = remaining
        if desk.signals[STOP]:
            return math.inf
        _share_out(slate, area_count)
        offset, spending = score_sites(rough, desk, slate, area_count)
        dials[6] += 1
        dials[7] += remaining
        latest = offset + _top(slate, area_count, SCORE)
        if not abs(latest) < math.inf:
            break
        pull = knobs[22] if done else 1.0
        _blend(slate, area_count, MEAN, SCORE, pull)
        mean_offset = mean_offset + pull * (offset - mean_offset) if done else offset
        averaged = mean_offset + _top(slate, area_count, MEAN)
        if latest < averaged:
            _blend(slate, area_count, MEAN, SCORE, pull / pull)
            averaged, mean_offset = latest, offset
        if averaged < dials[BOUND]:
            _blend(slate, area_count, BEST, MEAN, pull / pull)
            dials[BOUND], dials[OFFSET] = averaged, mean_offset
        room = dials[BOUND] - bar(desk)
        if knobs[39]:
            print(
                done,
                remaining,
                latest,
                averaged,
                dials[PRICE],
                spending - rough.budget,
                dials[PACE],
            )
        if room < 0:
            return 0.0
        if done % int(knobs[23]) == int(knobs[23]) - 1:
            remaining, plans = _sift(slate, area_count, room)
            if (
                plans < few * knobs[24] * remaining
                or earlier - dials[BOUND] < knobs[25] * room
                and done > knobs[28]
            ):
                return plans
            earlier = dials[BOUND]
        if exact.model != NOMINAL and done % int(knobs[26]) == 0:
            _answer(exact, desk, slate, knobs[27])
        _lean(rough, slate, area_count, spending, done, room)
    if dials[BOUND] < math.inf:
        plans = _sift(slate, area_count, max(dials[BOUND] - bar(desk), 0.0))[1]
    return plans
