"""Score each site so that no plan of a node is worth more than a constant plus its sites' scores.

Take one row. Let r_j be its reward at site j, less the priced cost and toll, each times the
adversary's weight. Divide its weights w_j by any positive number, to get x_j. A plan has ω = Σ x_j,
and the row is worth g = Σ x_j r_j / ω. Let area a open k_a sites, n in all, and let the fixed sites
weigh X. Choose any T, any c > 0, any q_a > 0 with t = Σ k_a q_a, and any e_a for which Σ k_a e_a is
Σ x_j (T - r_j) over the fixed sites. Then, with h = min(ω, c) and S_j = x_j (T - r_j) + e_a,

    g = T + Σ_free [(t h (x_j + X / n) - S_j) / ω - q_a h].

Only ω ties the brackets together. Each is at most its largest value over the ω that a plan with
site j can have. Up to c that lies at √(S_j / q_a), clipped; beyond c the bracket is monotone, so
the top of the range is the only other place to look. These maxima, summed over the rows, are the
scores. They are valid whatever T, c, q and e: `tuning` only decides how tight they are.
"""

from nhlp_geo.solvers.search.bounds.parameters import next_toll
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.simd import (
    ROUNDING,
    Vector,
    fma,
    greater,
    lesser,
    load,
    prefetch,
    root,
    splat,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.kernels.tables import BONUS, COST, FEE, LEAST, MOST, TINY, Approx
from nhlp_geo.solvers.search.kernels.workspace import BATCH, BLENDED, COUNT, END, START, Workspace

# The roundings of a term that depend on no count: from the tables to the sum over the lanes.
_OTHER_ROUNDINGS = 32
# The items of `Workspace.batch`: what the sites of an area share, for each block in hand.
_SCALE, _LEVEL, _PRICE, _BUYERS, _BY_GAIN, _CAP, _T, _FIXED, _EVEN = range(9)
_Q, _OVER_Q, _E, _LOW_REST, _LOW_LAST, _HIGH_REST, _HIGH_LAST = range(9, 16)


@subroutine
def reaches(cap: Vector, high: Vector) -> bool:
    """Tell whether ω may exceed the cap in any row of a block."""
    return bool(total(where(cap < high, splat(1.0), 0.0)) > 0)


@subroutine
def best_bracket(
    s: Vector,
    pull: Vector,
    q: Vector,
    over_q: Vector,
    cap: Vector,
    low: Vector,
    high: Vector,
    capped: bool,
) -> tuple[Vector, Vector, Vector]:
    """Return the largest (pull × h - s) / ω - q h for ω from low to high, then its 1 / ω and h.

    `capped` may be false only if no ω `reaches` the cap.
    """
    omega = lesser(greater(lesser(root(greater(s * over_q, 0.0)), cap), low), high)
    if not capped:
        inverse = 1.0 / omega
        return pull - fma(s, inverse, q * omega), inverse, omega
    h, inverse = lesser(omega, cap), 1.0 / omega
    last_h, last_inverse = lesser(high, cap), 1.0 / high
    inner = (pull * h - s) * inverse - q * h
    last = (pull * last_h - s) * last_inverse - q * last_h
    beyond = inner < last
    return greater(last, inner), where(beyond, last_inverse, inverse), where(beyond, last_h, h)


@subroutine
def _open_block(
    approx: Approx, space: Workspace, area_count: int, block: int, free: int, top_toll: float
) -> tuple[float, float, float]:
    """Lay out what all areas share. Return T, the size of the terms, and the untolled buyers.

    Those are the buyers for whom a plan may hold only tiny weights: their shares are not known.
    """
    rows, batch, slot = space.rows, space.batch, block % BATCH
    scale = 1.0 / load(space.levers, BLENDED, block, at.MASS)
    level = load(space.levers, BLENDED, block, at.LEVEL)
    cap = load(space.levers, BLENDED, block, at.CAP)
    worth = load(space.levers, BLENDED, block, at.WORTH)
    price = load(space.levers, BLENDED, block, at.PRICED)
    lowest = load(rows, 0, block, at.LOW_REST)
    buyers = where(lowest < TINY, 0.0, load(approx.demand, block))
    t = fixed = even = shifts = splat(0.0)
    for position in range(space.areas[0, END]):
        site = space.sites[position]
        weight = load(approx.weight, site, block)
        charge = fma(price, where(weight < TINY, 0.0, splat(approx.terms[site, COST])), level)
        charge = fma(buyers, space.by_site[at.MEAN_TOLL, site] / approx.unit, charge)
        fixed += weight * scale
        even += charge * (weight * scale) - (worth * scale) * load(approx.gain, site, block)
    for area in range(1, area_count):
        count, shift = space.areas[area, COUNT], load(rows, area, block, at.MEAN_E)
        t = fma(load(rows, area, block, at.MEAN_Q), count, t)
        even, shifts = even - shift * count, fma(abs(shift), count, shifts)
    store(scale, batch, slot, _SCALE)
    store(level, batch, slot, _LEVEL)
    store(price, batch, slot, _PRICE)
    store(buyers, batch, slot, _BUYERS)
    store(worth * scale, batch, slot, _BY_GAIN)
    store(cap, batch, slot, _CAP)
    store(t, batch, slot, _T)
    store(t * fixed * (1.0 / free), batch, slot, _FIXED)
    store(even * (1.0 / free), batch, slot, _EVEN)
    # Rewards and costs are at most 1 in size. Over a plan's sites, x_j / ω_j adds up to at most
    # `parts`, and X / n / ω_j to at most 1; e_a has X's part, a shift, and the shifts' mean.
    deepest, widest = 1.0 / (lowest * scale), load(rows, 0, block, at.HIGH_REST) * scale
    parts = lesser(widest * deepest, free)
    size = (abs(level) + worth + price + buyers * top_toll) * (parts + 2.0) + 2.0 * shifts * deepest
    size += t * (lesser(widest, cap * (parts + 1.0)) + lesser(widest, cap))
    return total(level), total(size), total(load(approx.demand, block) - buyers)


@subroutine
def _score_area(approx: Approx, space: Workspace, area: int, first: int, blocks: int) -> None:
    """Add some blocks of rows to the FULL scores of an area's sites, and to their sales."""
    rows, batch, by_site = space.rows, space.batch, space.by_site
    capped = 0  # a bit for each block
    for slot in range(blocks):
        block, scale = first + slot, load(batch, slot, _SCALE)
        store(load(rows, area, block, at.MEAN_Q), batch, slot, _Q)
        store(1.0 / load(rows, area, block, at.MEAN_Q), batch, slot, _OVER_Q)
        store(load(rows, area, block, at.MEAN_E) + load(batch, slot, _EVEN), batch, slot, _E)
        for item in range(4):
            store(
                load(rows, area, block, at.LOW_REST + item) * scale, batch, slot, _LOW_REST + item
            )
        widest = load(batch, slot, _HIGH_REST) + load(batch, slot, _HIGH_LAST)
        capped |= int(reaches(load(batch, slot, _CAP), widest)) << slot
    end = space.areas[area, END]
    for position in range(space.areas[area, START], end):
        site, following = space.sites[position], space.sites[min(position + 1, end - 1)]
        cost, toll = splat(approx.terms[site, COST]), by_site[at.MEAN_TOLL, site] / approx.unit
        score = sold = splat(0.0)
        for slot in range(blocks):
            prefetch(approx.weight, following, first + slot)
            prefetch(approx.gain, following, first + slot)
            weight = load(approx.weight, site, first + slot)
            x, buyers = weight * load(batch, slot, _SCALE), load(batch, slot, _BUYERS)
            charge = fma(buyers, toll, load(batch, slot, _LEVEL))
            charge = fma(load(batch, slot, _PRICE), where(weight < TINY, 0.0, cost), charge)
            gain = load(batch, slot, _BY_GAIN) * load(approx.gain, site, first + slot)
            bracket, inverse, _ = best_bracket(
                fma(charge, x, load(batch, slot, _E) - gain),
                fma(load(batch, slot, _T), x, load(batch, slot, _FIXED)),
                load(batch, slot, _Q),
                load(batch, slot, _OVER_Q),
                load(batch, slot, _CAP),
                load(batch, slot, _LOW_REST) + greater(x, load(batch, slot, _LOW_LAST)),
                load(batch, slot, _HIGH_REST) + lesser(x, load(batch, slot, _HIGH_LAST)),
                capped >> slot & 1 > 0,
            )
            score += bracket
            if approx.limited:
                sold = fma(buyers, x * inverse, sold)
        by_site[at.FULL, site] += total(score) * approx.unit
        if approx.limited:
            by_site[at.SOLD, site] += total(sold)


@subroutine
def score_sites(approx: Approx, space: Workspace, area_count: int) -> float:
    """Write FULL for every site of the node, and return the constant with a margin for rounding.

    A site's toll is paid back on the sales that it may, or must, make. One within its limits gets
    back at least what its buyers paid. The sites out of focus have their tolls moved here.
    """
    areas, by_site, terms, blocks = space.areas, space.by_site, approx.terms, space.rows.shape[1]
    price, free, top_toll = space.scalars[at.MEAN_PRICE], 0, 0.0
    for area in range(area_count):
        free += areas[area, COUNT] if area else 0
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            if area and by_site[at.SHARE, site] == 0:
                by_site[at.MEAN_TOLL, site] = by_site[at.TOLL, site]
            by_site[at.FULL, site] = terms[site, BONUS] - price * terms[site, FEE]
            by_site[at.SOLD, site] = 0.0
            top_toll = max(top_toll, abs(by_site[at.MEAN_TOLL, site]) / approx.unit)
    level = size = untolled = 0.0
    for first in range(0, blocks, BATCH):
        for block in range(first, min(first + BATCH, blocks)):
            parts = _open_block(approx, space, area_count, block, free, top_toll)
            level, size, untolled = level + parts[0], size + parts[1], untolled + parts[2]
        for area in range(1, area_count):
            _score_area(approx, space, area, first, min(BATCH, blocks - first))
    for area in range(area_count if approx.limited else 0):
        for position in range(areas[area, START], areas[area, END]):
            site = space.sites[position]
            toll, sold, most = (
                by_site[at.MEAN_TOLL, site],
                by_site[at.SOLD, site],
                terms[site, MOST],
            )
            least = terms[site, LEAST] - untolled * (1 + 8 * ROUNDING)
            by_site[at.FULL, site] += toll * (most if toll > 0 else least)
            if area and by_site[at.SHARE, site] == 0:
                by_site[at.TOLL, site] = next_toll(toll, sold, least, most, approx.scale)
    # A term is rounded once per block of a batch, and once per place in its range and in its e_a.
    roundings = min(blocks, BATCH) + 2 * (free + areas[0, COUNT]) + _OTHER_ROUNDINGS
    # The adversary's weights were rounded as they moved, and again as they were blended.
    weight_error = approx.weight_error + 2 * ROUNDING * space.scalars[at.BLENDS]
    margin = roundings * ROUNDING * size * approx.unit + weight_error * (approx.unit + price)
    return float(level * approx.unit + (price * approx.budget if price > 0 else 0.0) + margin)
