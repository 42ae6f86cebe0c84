"""Move the fractional plan, the budget's price and the adversary between two passes.

The plan leans toward the sites that score well (mirror ascent). The price moves to where that plan
would just fit, and the adversary toward its best reply. Any price from 0 up gives a valid bound,
and so does any mix of the adversary's replies. The step sizes are found as those of `tuning`.
"""

import math

from nhlp_geo.solvers.search.kernels.exact_evaluation import Desk, reply
from nhlp_geo.solvers.search.kernels.simd import WIDTH, subroutine
from nhlp_geo.solvers.search.kernels.tables import LEAST_PULL, Exact, Rough
from nhlp_geo.solvers.search.kernels.workspace import (
    COUNT,
    END,
    LAST,
    LEANING,
    PACE,
    PRICE,
    SCORE,
    SHARE,
    SLOPE,
    START,
    STEP,
    Slate,
)

# No site's LEANING falls further than this below the best, so that it can come back.
_DEPTH = 15.0


@subroutine
def share_out(slate: Slate, area_count: int) -> None:
    """Give sites shares of at most 1 that go as e^LEANING, and add up to each area's count."""
    notes, sites, areas = slate.notes, slate.sites, slate.areas
    for area in range(1, area_count):
        start, end, count = areas[area, START], areas[area, END], areas[area, COUNT]
        top, mass = -math.inf, 0.0
        for position in range(start, end):
            top = max(top, notes[LEANING, sites[position]])
        for position in range(start, end):
            site = sites[position]
            notes[LEANING, site] = max(notes[LEANING, site] - top, -_DEPTH)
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
def _effect_on_spending(slate: Slate, area_count: int) -> tuple[float, float]:
    """Return how much more is spent if LEANING rises by STEP, and if it rises by SLOPE."""
    notes, by_step, by_slope = slate.notes, 0.0, 0.0
    for area in range(1, area_count):
        mass, slopes, steps = 1e-9, 0.0, 0.0
        for position in range(slate.areas[area, START], slate.areas[area, END]):
            site = slate.sites[position]
            share = notes[SHARE, site] if notes[SHARE, site] < 1 else 0.01
            slope, step = notes[SLOPE, site], notes[STEP, site]
            mass, slopes, steps = mass + share, slopes + share * slope, steps + share * step
            by_step, by_slope = by_step + share * slope * step, by_slope + share * slope * slope
        by_step, by_slope = by_step - slopes * steps / mass, by_slope - slopes * slopes / mass
    return by_step, by_slope


@subroutine
def lean(
    rough: Rough, slate: Slate, area_count: int, spending: float, room: float, first: bool
) -> None:
    """Move the fractional plan and the price, given by how much the bound exceeds the bar."""
    notes, dials, areas = slate.notes, slate.dials, slate.areas
    slack, free = 1e-9, 0
    for area in range(1, area_count):
        slack, free = slack + slate.slack[area], free + areas[area, COUNT]
    pace = dials[PACE] = min(0.086 * free / (slack * rough.unit + 0.32 * room), 1.25 * dials[PACE])
    for area in range(1, area_count):
        mean = 0.0
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            mean += notes[SHARE, site] * notes[SCORE, site] / areas[area, COUNT]
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            score = notes[SCORE, site] - mean
            trend = 0.0 if first else 0.3 * (score - notes[LAST, site])
            notes[STEP, site], notes[LAST, site] = (
                max(min(pace * (score + trend), 1.3), -3.0),
                score,
            )
    change = 0.0
    if rough.budget < math.inf:
        by_step, by_slope = _effect_on_spending(slate, area_count)
        change = (0.35 * (spending - rough.budget) + by_step) / (pace * (by_slope + 1e-6))
        most = 0.3 * dials[PRICE] + 0.07 * rough.scale
        change = min(change, most, 1e6 * rough.unit - dials[PRICE])
        change = max(change, -most, -dials[PRICE])
        dials[PRICE] += change
    for area in range(1, area_count):
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            notes[LAST, site] -= change * notes[SLOPE, site]
            notes[LEANING, site] += notes[STEP, site] - pace * change * notes[SLOPE, site]


@subroutine
def answer(exact: Exact, desk: Desk, slate: Slate, pull: float) -> None:
    """Move the adversary part of the way toward its best reply to the fractional plan."""
    blocks = desk.means.shape[2] // WIDTH
    for side in range(2 if exact.budget < math.inf else 1):
        for scenario in range(desk.means.shape[1]):
            for block in range(blocks):
                for lane in range(WIDTH):
                    mean = slate.memory[side, scenario * blocks + block, lane]
                    desk.means[side, scenario, block * WIDTH + lane] = mean
        reply(exact, desk, side, max(pull, LEAST_PULL))
