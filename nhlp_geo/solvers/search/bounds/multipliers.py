"""Move the fractional plan, the budget's price and the adversary between two passes.

The plan shifts toward the sites that score well (mirror ascent). The price moves to where that plan
would just fit, and the adversary toward its best reply. Any price from 0 up gives a valid bound,
and so does any mix of the adversary's replies. The constants are tuned like those of `parameters`.
"""

import math

from nhlp_geo.solvers.search.bounds.parameters import largeness
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import Evaluator, reply
from nhlp_geo.solvers.search.kernels.simd import WIDTH, subroutine
from nhlp_geo.solvers.search.kernels.tables import LEAST_STEP, Approx, Exact
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, LOG_SHARE, SHARE, START, Workspace

# No site's LOG_SHARE falls further than this below the best, so that it can come back.
_DEPTH = 15.0
# How far LOG_SHARE may exceed that of a share of 1, and the share that such a site can still lose.
_OVERSHOOT, _MOVABLE = 0.5, 0.01
# The step size is _STEP_SCALE per place over the slack plus _ROOM_WEIGHT of the room to the cutoff.
# It grows by _GROWTH a pass at most, and a step follows the scores' trend by _MOMENTUM.
_STEP_SCALE, _ROOM_WEIGHT, _GROWTH, _MOMENTUM = 0.27, 0.2, 1.25, 0.3
# With few sites such steps overshoot, and triple the nodes: they shrink, down to this part.
_GENTLEST = 0.37
# The most that LOG_SHARE rises and falls in one step.
_MOST_RISE, _MOST_FALL = 1.3, 3.0
# A step of the price aims at this part of the overspending. It is at most a part of the price plus
# a part of a typical reward. The price stays below so many units, lest the terms overflow.
_CORRECTION, _PRICE_GROWTH, _PRICE_STEP, _MOST_PRICE = 0.56, 0.3, 0.07, 1e6
# These keep sums of shares, and variances of slopes, from dividing by zero.
_SOME_MASS, _SOME_VARIANCE = 1e-9, 1e-6


@subroutine
def set_shares(space: Workspace, area_count: int) -> None:
    """Give sites shares of at most 1 that go as e^LOG_SHARE, and add up to each area's count."""
    by_site, sites, areas = space.by_site, space.sites, space.areas
    for area in range(1, area_count):
        start, end, count = areas[area, START], areas[area, END], areas[area, COUNT]
        top, mass = -math.inf, 0.0
        for position in range(start, end):
            top = max(top, by_site[LOG_SHARE, sites[position]])
        for position in range(start, end):
            site = sites[position]
            by_site[LOG_SHARE, site] = max(by_site[LOG_SHARE, site] - top, -_DEPTH)
            by_site[SHARE, site] = math.exp(by_site[LOG_SHARE, site])
            mass += by_site[SHARE, site]
        factor = count / mass
        for _ in range(count - 1):
            left, mass = count, 0.0
            for position in range(start, end):
                share = by_site[SHARE, sites[position]]
                left, mass = (left - 1, mass) if share * factor >= 1 else (left, mass + share)
            if left <= 0 or mass == 0 or left / mass <= factor:
                break
            factor = left / mass
        ceiling = _OVERSHOOT - math.log(factor)
        for position in range(start, end):
            site = sites[position]
            by_site[SHARE, site] = min(by_site[SHARE, site] * factor, 1.0)
            by_site[LOG_SHARE, site] = min(by_site[LOG_SHARE, site], ceiling)


@subroutine
def _effect_on_spending(space: Workspace, area_count: int) -> tuple[float, float]:
    """Return how much more is spent if LOG_SHARE rises by STEP, and if it rises by SLOPE."""
    by_site, by_step, by_slope = space.by_site, 0.0, 0.0
    for area in range(1, area_count):
        mass, slopes, steps = _SOME_MASS, 0.0, 0.0
        for position in range(space.areas[area, START], space.areas[area, END]):
            site = space.sites[position]
            share = by_site[SHARE, site] if by_site[SHARE, site] < 1 else _MOVABLE
            slope, step = by_site[at.SLOPE, site], by_site[at.STEP, site]
            mass, slopes, steps = mass + share, slopes + share * slope, steps + share * step
            by_step, by_slope = by_step + share * slope * step, by_slope + share * slope * slope
        by_step, by_slope = by_step - slopes * steps / mass, by_slope - slopes * slopes / mass
    return by_step, by_slope


@subroutine
def step_shares(
    approx: Approx, space: Workspace, area_count: int, spending: float, room: float
) -> None:
    """Move the fractional plan and the price, given by how much the bound exceeds the cutoff."""
    by_site, scalars, areas = space.by_site, space.scalars, space.areas
    slack, free = _SOME_MASS, 0
    for area in range(1, area_count):
        slack, free = slack + space.slack[area], free + areas[area, COUNT]
    step_size = _STEP_SCALE * free / (slack * approx.unit + _ROOM_WEIGHT * room)
    step_size *= max(math.sqrt(largeness(approx)), _GENTLEST)
    step_size = scalars[at.STEP_SIZE] = min(step_size, _GROWTH * scalars[at.STEP_SIZE])
    for area in range(1, area_count):
        mean = 0.0
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            mean += by_site[SHARE, site] * by_site[at.SCORE, site] / areas[area, COUNT]
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            score = by_site[at.SCORE, site] - mean
            trend = _MOMENTUM * (score - by_site[at.LAST, site])
            trend = 0.0 if math.isnan(trend) else trend  # The site has just come into focus.
            by_site[at.STEP, site] = max(min(step_size * (score + trend), _MOST_RISE), -_MOST_FALL)
            by_site[at.LAST, site] = score
    change = 0.0
    if approx.budget < math.inf:
        by_step, by_slope = _effect_on_spending(space, area_count)
        change = _CORRECTION * (spending - approx.budget) + by_step
        change /= step_size * (by_slope + _SOME_VARIANCE)
        most = _PRICE_GROWTH * scalars[at.PRICE] + _PRICE_STEP * approx.scale
        change = min(change, most, _MOST_PRICE * approx.unit - scalars[at.PRICE])
        change = max(change, -most, -scalars[at.PRICE])
        scalars[at.PRICE] += change
    for area in range(1, area_count):
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            slope = by_site[at.SLOPE, site]
            by_site[at.LAST, site] -= change * slope
            by_site[LOG_SHARE, site] += by_site[at.STEP, site] - step_size * change * slope


@subroutine
def step_adversary(exact: Exact, evaluator: Evaluator, space: Workspace, step: float) -> None:
    """Move the adversary part of the way toward its best reply to the fractional plan."""
    blocks = evaluator.means.shape[2] // WIDTH
    for side in range(2 if exact.budget < math.inf else 1):
        for scenario in range(evaluator.means.shape[1]):
            for block in range(blocks):
                for lane in range(WIDTH):
                    mean = space.seen[side, scenario * blocks + block, lane]
                    evaluator.means[side, scenario, block * WIDTH + lane] = mean
        reply(exact, evaluator, side, max(step, LEAST_STEP))
