"""One pass of `tuning` over the blocks of rows. Nothing here bears on validity."""

from nhlp_geo.solvers.search.bounds.parameters import largeness, next_toll
from nhlp_geo.solvers.search.bounds.tuning import SPENDING_WEIGHT, tune_block
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import Evaluator
from nhlp_geo.solvers.search.kernels.simd import (
    load,
    splat,
    store,
    subroutine,
    total,
)
from nhlp_geo.solvers.search.kernels.tables import BONUS, COST, FEE, LEAST, MOST, Approx
from nhlp_geo.solvers.search.kernels.workspace import BATCH, COUNT, END, START, Workspace

# Tuned: a block is light if it weighs less than this part of the mean, in a large problem.
_LIGHT = 0.9


@subroutine
def _settle_tolls(approx: Approx, space: Workspace, area_count: int, untolled: float) -> None:
    """Pay each site's toll back, as `site_scores` does; note it in STEP, and move it."""
    by_site, terms = space.by_site, approx.terms
    for area in range(area_count):
        for position in range(space.areas[area, START], space.areas[area, END]):
            site = space.sites[position]
            toll, sold, most = by_site[at.TOLL, site], by_site[at.SOLD, site], terms[site, MOST]
            least = terms[site, LEAST] - untolled
            by_site[at.SCORE, site] += toll * (most if toll > 0 else least)
            by_site[at.STEP, site] = toll
            by_site[at.TOLL, site] = next_toll(toll, sold, least, most, approx.scale)


@subroutine
def _open_pass(approx: Approx, space: Workspace, area_count: int) -> tuple[int, float]:
    """Start each site's score from its fixed cost.

    Return the number of free places, and the fractional plan's fixed costs.
    """
    areas, by_site, terms = space.areas, space.by_site, approx.terms
    free, fees = 0, 0.0
    for area in range(area_count):
        space.slack[area] = 0.0
        free += areas[area, COUNT] if area else 0
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            share = by_site[at.SHARE, site] if area else 1.0
            toll, fee = by_site[at.TOLL, site] / approx.unit, terms[site, FEE]
            by_site[at.SCORE, site] = terms[site, BONUS] - space.scalars[at.PRICE] * fee
            by_site[at.SLOPE, site], by_site[at.SOLD, site] = fee, 0.0
            space.packed[position, 0], space.packed[position, 1] = share, terms[site, COST]
            space.packed[position, 2] = toll
            fees += fee * share
            for item in range(3):
                store(splat(0.0), space.running, position, item)
    return free, fees


@subroutine
def _carry(approx: Approx, space: Workspace, area_count: int, row: int) -> None:
    """Add the running sums to three rows of `by_site`, and clear them."""
    for position in range(space.areas[area_count - 1, END]):
        for item in range(3):
            value = total(load(space.running, position, item)) * (1.0 if item else approx.unit)
            space.by_site[row + item, space.sites[position]] += value
            store(splat(0.0), space.running, position, item)


@subroutine
def _find_light(approx: Approx, evaluator: Evaluator, space: Workspace, end: int) -> None:
    """Tell heavy blocks from light ones, and forget what the light ones gave."""
    by_site, scalars, blocks = space.by_site, space.scalars, space.rows.shape[1]
    by_spending = SPENDING_WEIGHT * scalars[at.PRICE] / approx.unit
    for block in range(blocks):
        weight = total(load(evaluator.adversary, 0, block))
        weight += by_spending * total(load(evaluator.adversary, 1, block))
        space.heavy[block] = weight * blocks >= _LIGHT * largeness(approx) * (1 + by_spending)
    for item in range(3):
        scalars[at.LIGHT_TOTALS + item] = 0.0
        for position in range(end):
            by_site[at.LIGHT + item, space.sites[position]] = 0.0


@subroutine
def tune(
    approx: Approx, evaluator: Evaluator, space: Workspace, area_count: int, whole: bool
) -> tuple[float, float]:
    """Make one pass over the rows: write SCORE, SLOPE and SOLD, and tune the rows for the next.

    Unless the pass is `whole`, blocks of few buyers keep their parameters and their scores.
    Return the constant, and what the fractional plan spends.
    """
    by_site, scalars, blocks = space.by_site, space.scalars, space.rows.shape[1]
    free, spending = _open_pass(approx, space, area_count)
    price, end = scalars[at.PRICE], space.areas[area_count - 1, END]
    level = untolled = 0.0
    if whole:
        _find_light(approx, evaluator, space, end)
    for heavy in range(0 if whole else 1, 2):
        row, count = at.SCORE if heavy else at.LIGHT, 0
        for block in range(blocks):
            if space.heavy[block] == heavy:
                parts = tune_block(approx, evaluator, space, area_count, block, free)
                level, spending, untolled = (
                    level + parts[0],
                    spending + parts[1],
                    untolled + parts[2],
                )
                for item in range(0 if heavy else 3):
                    scalars[at.LIGHT_TOTALS + item] += parts[item]
                count += 1
            if block + 1 == blocks or count == 2 * BATCH:
                _carry(approx, space, area_count, row)
                count = 0
    for position in range(end):
        for item in range(3):
            site = space.sites[position]
            by_site[at.SCORE + item, site] += by_site[at.LIGHT + item, site]
    if not whole:
        level, spending = level + scalars[at.LIGHT_TOTALS], spending + scalars[at.LIGHT_TOTALS + 1]
        untolled += scalars[at.LIGHT_TOTALS + 2]
    if approx.limited:
        _settle_tolls(approx, space, area_count, untolled)
    return level * approx.unit + (price * approx.budget if price > 0 else 0.0), spending
