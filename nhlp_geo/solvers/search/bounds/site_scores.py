"""Score each site so that no plan of a node is worth more than a constant plus its sites' scores.

Take one row. Let r_j be its reward at site j, less the priced cost and toll, each times the
adversary's weight. Divide its weights w_j by any positive number, to get x_j. A plan has ω = Σ x_j,
and the row is worth g = Σ x_j r_j / ω. Let area a open k_a sites. Choose any T, any q_a > 0 with
t = Σ k_a q_a, and any e_a for which Σ k_a e_a is Σ x_j (T - r_j) over the fixed sites. Then

    g = T + t Σ_fixed x_j + Σ_free [t x_j - S_j / ω - q_a ω],   where S_j = x_j (T - r_j) + e_a.

Only ω ties the brackets together. Each is at most its largest value over the ω that a plan with
site j can have, and that lies at √(S_j / q_a), clipped to the range. These maxima, summed over the
rows, are the scores. They are valid whatever T, q and e; those only decide how tight they are.

They are set around a fractional plan, the sites' SHARE. Weights are divided by its W. Per unit of
the row's weight, q_a is CURVE and the mean of S_j over an area is CURVE + TILT. That fixes T and e.
"""

from nhlp_geo.solvers.search.bounds.parameters import follow_centre, next_toll, step_row, trust_in
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import Evaluator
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
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, START, Workspace

# Scores are carried over to double precision after this many blocks.
_BATCH = 16
# The roundings of a term that depend on no count: from the tables to the sum over the lanes.
_OTHER_ROUNDINGS = 24
# Tuned: how much a row's spending counts in its importance, the least importance (q must stay above
# 0), and the typical rewards that damp a row's part in the choice of a cut.
_SPENDING_WEIGHT, _LEAST_IMPORTANCE, _CUT_DAMPING = 0.35, 1e-12, 0.1


@subroutine
def _centre(
    approx: Approx, space: Workspace, area_count: int, block: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the fractional plan's totals of weight, gain, cost and toll, and note each area's."""
    areas, packed, moments = space.areas, space.packed, space.moments
    mass = gains = costs = tolls = splat(0.0)
    for area in range(area_count):
        weights = gain = paid = toll = splat(0.0)
        for position in range(areas[area, START], areas[area, END]):
            site, share = space.sites[position], splat(packed[position, 0])
            weight = load(approx.weight, site, block)
            gain = fma(share, load(approx.gain, site, block), gain)
            shared = share * weight
            weights += shared
            paid = fma(where(weight < TINY, 0.0, shared), packed[position, 1], paid)
            toll = fma(shared, packed[position, 2], toll)
        store(weights, moments, area, at.WEIGHTS)
        store(gain, moments, area, at.GAINS)
        store(paid, moments, area, at.COSTS)
        store(toll, moments, area, at.TOLLS)
        mass, gains, costs, tolls = mass + weights, gains + gain, costs + paid, tolls + toll
    return mass, gains, costs, tolls


@subroutine
def _score_block(
    approx: Approx,
    evaluator: Evaluator,
    space: Workspace,
    area_count: int,
    block: int,
    free: int,
    top_toll: float,
) -> tuple[float, float, float, float]:
    """Add one block of rows to the sites' running scores, slopes and sales.

    Return its constant, its spending, the size of its terms, and the buyers that pay no toll: those
    for whom a plan may hold only tiny weights, so that their shares are not known.
    """
    areas, rows, moments, running = space.areas, space.rows, space.moments, space.running
    mass, gains, costs, tolls = _centre(approx, space, area_count, block)
    scale = 1.0 / mass
    mean_reward, mean_cost = gains * scale, costs * scale
    worth, spender = load(evaluator.adversary, 0, block), load(evaluator.adversary, 1, block)
    price = spender * (space.scalars[at.PRICE] / approx.unit)
    lowest = load(rows, 0, block, at.LOW_REST)
    buyers = where(lowest < TINY, 0.0, load(approx.demand, block))
    importance = worth + _SPENDING_WEIGHT * price + _LEAST_IMPORTANCE
    deepest, widest = mass / lowest, load(rows, 0, block, at.HIGH_REST) * scale
    trust = trust_in(deepest)

    drift = worth * (mean_reward - load(space.history, at.REWARD, block))
    drift -= price * (mean_cost - load(space.history, at.OUTLAY, block))
    drift = follow_centre(drift / importance, trust) * (space.scalars[at.WARM] / free)
    store(mean_reward, space.history, at.REWARD, block)
    store(mean_cost, space.history, at.OUTLAY, block)
    t = lift = size = splat(0.0)
    for area in range(1, area_count):
        tilt = load(rows, area, block, at.TILT) + drift
        store(tilt, rows, area, block, at.TILT)
        part = load(rows, area, block, at.CURVE) * importance * areas[area, COUNT]
        raised = fma(tilt * importance, areas[area, COUNT], part)
        t, lift, size = t + part, lift + raised, size + part + abs(raised)
    level = worth * mean_reward - price * mean_cost - buyers * (tolls * scale) + lift  # T
    fixed = load(moments, 0, at.WEIGHTS) * scale

    link, cost_link, even = trust - 1.0, splat(0.0), splat(0.0)
    for area in range(area_count):
        area_x = load(moments, area, at.WEIGHTS) * scale
        area_paid = load(moments, area, at.COSTS) * scale
        own = level * area_x + price * area_paid + buyers * (load(moments, area, at.TOLLS) * scale)
        own -= worth * (load(moments, area, at.GAINS) * scale)
        if area == 0:
            even = own * (1.0 / free)
            continue
        # Both the centred e_a and the even one add up as they must, and so does any mix of them.
        each, q = 1.0 / areas[area, COUNT], load(rows, area, block, at.CURVE) * importance
        centred = fma(importance, load(rows, area, block, at.TILT), q) - own * each
        e = fma(trust, centred - even, even)
        over_q, by_gain = 1.0 / q, worth * scale
        low_rest = load(rows, area, block, at.LOW_REST) * scale
        low_last = load(rows, area, block, at.LOW_LAST) * scale
        high_rest = load(rows, area, block, at.HIGH_REST) * scale
        high_last = load(rows, area, block, at.HIGH_LAST) * scale
        inverses = directs = portions = squares = splat(0.0)
        for position in range(areas[area, START], areas[area, END]):
            site, share = space.sites[position], splat(space.packed[position, 0])
            prefetch(approx.weight, site, block + 1)
            prefetch(approx.gain, site, block + 1)
            weight = load(approx.weight, site, block)
            x = weight * scale
            cost = where(weight < TINY, 0.0, splat(space.packed[position, 1]))
            charge = fma(price, cost, fma(buyers, space.packed[position, 2], level))
            s = fma(charge, x, e - by_gain * load(approx.gain, site, block))
            omega = greater(root(greater(s * over_q, 0.0)), low_rest + greater(x, low_last))
            omega = lesser(omega, high_rest + lesser(x, high_last))
            inverse = 1.0 / omega
            score = t * x - fma(s, inverse, q * omega)
            store(load(running, position, 0) + score, running, position, 0)
            # The rest of this loop gathers gradients.
            portion = x * inverse
            dearer = (cost - mean_cost) * portion
            store(fma(spender, dearer, load(running, position, 1)), running, position, 1)
            if approx.limited:
                store(fma(buyers, portion, load(running, position, 2)), running, position, 2)
            inverses, directs = fma(share, inverse, inverses), fma(share, omega, directs)
            shared = share * portion
            portions, squares = portions + shared, fma(shared, portion, squares)
            cost_link = fma(share, dearer, cost_link)
        inverses *= each
        link += portions + (fixed * (1.0 - trust) / (free * each) - trust * area_x) * inverses
        cost_link -= trust * (area_paid - mean_cost * area_x) * inverses
        store(inverses, moments, area, at.INVERSE)
        store(directs * each, moments, area, at.DIRECT)
        store(abs(squares - portions * portions * each), moments, area, at.SCATTER)
    for position in range(areas[0, END] if approx.limited else 0):
        portion = load(approx.weight, space.sites[position], block) * scale
        store(fma(buyers, portion, load(running, position, 2)), running, position, 2)
    typical = approx.scale / approx.unit
    step_row(space, area_count, block, link, importance, trust, typical)

    norm = 1.0 / root(t + importance * (_CUT_DAMPING * typical))
    store(level * norm, rows, 0, block, at.BY_WEIGHT)
    store(price * norm, rows, 0, block, at.BY_COST)
    store(worth * norm, rows, 0, block, at.BY_GAIN)
    store(mass, rows, 0, block, at.MASS)
    # Rewards and costs are at most 1 in size. Over a plan's sites, x_j / ω_j adds up to at most
    # `free`, and to at most widest × deepest; Σ |e_a| / ω is at most size × (trust × deepest + 1);
    # the constant is at most size; and Σ t x_j and Σ q_a ω_j are each at most t × widest.
    size += abs(level) + worth + price + buyers * top_toll
    size = size * (lesser(widest * deepest, free) + trust * deepest + 2.0) + 2.0 * t * widest
    spending = spender * lesser(greater(mean_cost + cost_link, 0.0), 2.0)
    untolled = total(load(approx.demand, block) - buyers) if approx.limited else 0.0
    return total(fma(t, fixed, level)), total(spending), total(size), untolled


@subroutine
def _settle_tolls(approx: Approx, space: Workspace, area_count: int, untolled: float) -> None:
    """Pay each site's toll back on the sales that it may, or must, make; then move the toll.

    An open site within its limits gets back at least what its buyers paid, so the bound holds.
    """
    by_site, terms = space.by_site, approx.terms
    for area in range(area_count):
        for position in range(space.areas[area, START], space.areas[area, END]):
            site = space.sites[position]
            toll, sold, most = by_site[at.TOLL, site], by_site[at.SOLD, site], terms[site, MOST]
            least = terms[site, LEAST] - untolled * (1 + 8 * ROUNDING)
            by_site[at.SCORE, site] += toll * (most if toll > 0 else least)
            by_site[at.TOLL, site] = next_toll(toll, sold, least, most, approx.scale)


@subroutine
def _open_pass(approx: Approx, space: Workspace, area_count: int) -> tuple[int, float, float]:
    """Start each site's score from its fixed cost.

    Return the number of free places, the fractional plan's fixed costs, and the largest toll.
    """
    areas, by_site, terms = space.areas, space.by_site, approx.terms
    free, fees, top_toll = 0, 0.0, 0.0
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
            fees, top_toll = fees + fee * share, max(top_toll, abs(toll))
            for item in range(3):
                store(splat(0.0), space.running, position, item)
    return free, fees, top_toll


@subroutine
def score_sites(
    approx: Approx, evaluator: Evaluator, space: Workspace, area_count: int
) -> tuple[float, float]:
    """Make one pass over the rows: write SCORE, SLOPE and SOLD, and tune the rows for the next.

    Return the constant, with a margin for rounding, and what the fractional plan spends.
    """
    areas, price, blocks = space.areas, space.scalars[at.PRICE], space.rows.shape[1]
    free, spending, top_toll = _open_pass(approx, space, area_count)
    offset = price * approx.budget if price > 0 else 0.0
    size = untolled = 0.0
    for block in range(blocks):
        parts = _score_block(approx, evaluator, space, area_count, block, free, top_toll)
        offset, spending = offset + parts[0] * approx.unit, spending + parts[1]
        size, untolled = size + parts[2], untolled + parts[3]
        for area in range(area_count if (block + 1) % _BATCH == 0 or block + 1 == blocks else 0):
            for position in range(areas[area, START], areas[area, END]):
                for item in range(3):
                    value = total(load(space.running, position, item))
                    value *= 1.0 if item else approx.unit
                    space.by_site[at.SCORE + item, space.sites[position]] += value
                    store(splat(0.0), space.running, position, item)
    if approx.limited:
        _settle_tolls(approx, space, area_count, untolled)
    # A term is rounded once per block of a batch, and once per place in its range and in its e_a.
    roundings = min(blocks, _BATCH) + 2 * (free + areas[0, COUNT]) + _OTHER_ROUNDINGS
    margin = roundings * ROUNDING * size * approx.unit + approx.weight_error * (approx.unit + price)
    return offset + margin, spending
