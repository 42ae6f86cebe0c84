"""Score each site so that no plan of a node is worth more than a constant plus its sites' scores.

Take one row. Let r_j be its reward at site j, less the priced cost, times the adversary's weights.
Divide its weights w_j by any positive number, to get x_j. A plan has ω = Σ x_j, and the row is
worth g = Σ x_j r_j / ω. Let area a open k_a sites. Choose any T, any q_a > 0 with t = Σ k_a q_a,
and any e_a for which Σ k_a e_a is Σ x_j (T - r_j) over the fixed sites. Then, identically,

    g = T + t Σ_fixed x_j + Σ_free [t x_j - S_j / ω - q_a ω],   where S_j = x_j (T - r_j) + e_a.

Only ω ties the brackets together. Each is at most its largest value over the ω that a plan with
site j can have, and that lies at √(S_j / q_a), clipped to the range. These maxima, summed over the
rows, are the scores. They are valid whatever T, q and e; those only decide how tight they are.

They are set around a fractional plan, the sites' SHARE. Weights are divided by its W. In each area
the mean of S_j is q_a (1 + d_a), which fixes T and e. That leaves q_a (CURVE) and d_a (TILT), and
each pass moves them one scaled gradient step toward the least bound for that fractional plan.
"""

from nhlp_geo.solvers.search.judge import Desk
from nhlp_geo.solvers.search.lanes import (
    ROUNDING,
    Lanes,
    fma,
    greater,
    lesser,
    load,
    root,
    spread,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.slate import (
    COUNT,
    CURVE,
    END,
    HIGH_LAST,
    HIGH_REST,
    LOW_LAST,
    LOW_REST,
    PRICE,
    SCORE,
    SHARE,
    SLOPE,
    START,
    TILT,
    Slate,
)
from nhlp_geo.solvers.search.tables import BONUS, COST, FAINT, FEE, Rough

# Scores are carried over to double precision after this many blocks.
_BATCH = 16
# The items of `Slate.moments`: an area's totals of weight, gain and cost, and its means of 1/ω and ω.
_WEIGHT, _GAIN, _PAID, _INVERSE, _DIRECT = range(5)
#: What area 0 of `Slate.rows` keeps of the last pass: S_j / √t is, but for a constant, the sum of
#: these times the site's weight, its weight × cost, and minus its gain.
BY_WEIGHT, BY_COST, BY_GAIN = CURVE, TILT, LOW_LAST


@subroutine
def _centre(rough: Rough, slate: Slate, area_count: int, block: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the fractional plan's totals of weight, gain and cost, and note each area's."""
    areas, brief = slate.areas, slate.brief
    mass = load(slate.sums, areas[0, COUNT], block, 0)
    gains = load(slate.sums, areas[0, COUNT], block, 1)
    costs = load(slate.sums, areas[0, COUNT], block, 2)
    for area in range(1, area_count):
        weights = gain = paid = spread(0.0)
        for position in range(areas[area, START], areas[area, END]):
            site, share = slate.sites[position], spread(brief[position, 0])
            weight = load(rough.weight, site, block)
            weights = fma(share, weight, weights)
            gain = fma(share, load(rough.gain, site, block), gain)
            paid = fma(share * brief[position, 1], where(weight < FAINT, 0.0, weight), paid)
        store(weights, slate.moments, area, _WEIGHT)
        store(gain, slate.moments, area, _GAIN)
        store(paid, slate.moments, area, _PAID)
        mass, gains, costs = mass + weights, gains + gain, costs + paid
    return mass, gains, costs


@subroutine
def _adjust(slate: Slate, area_count: int, block: int, link: Lanes, t: Lanes) -> None:
    """Step q and d down their gradients. `link` is the covariance of x and 1/ω within areas."""
    knobs = slate.knobs
    for area in range(1, area_count):
        inverse, direct = load(slate.moments, area, _INVERSE), load(slate.moments, area, _DIRECT)
        curve, tilt = load(slate.rows, area, block, CURVE), load(slate.rows, area, block, TILT)
        off, variance = inverse + link - 1.0, abs(inverse + direct - 2.0)
        step = (fma(tilt, off, off) + direct - 1.0) / (variance + abs(link) + knobs[0])
        step = lesser(greater(step, -1.0), 1.0) * knobs[1]
        curve *= fma(step, fma(step, 0.5, spread(1.0)), spread(1.0))
        tilt += lesser(greater(off * knobs[2], -knobs[3]), knobs[3])
        store(lesser(greater(curve, 1e-7), 10.0), slate.rows, area, block, CURVE)
        store(lesser(greater(tilt, -2.0), 30.0), slate.rows, area, block, TILT)
        slate.slack[area] += total(curve * t * lesser(variance, 1.0)) * slate.areas[area, COUNT]


@subroutine
def _score_block(
    rough: Rough, desk: Desk, slate: Slate, area_count: int, block: int
) -> tuple[float, float, float]:
    """Add to the sites' running scores; return the constant, the spending and the terms' size."""
    areas, rows, moments, running = slate.areas, slate.rows, slate.moments, slate.running
    mass, gains, costs = _centre(rough, slate, area_count, block)
    scale = 1.0 / mass
    mean_cost = costs * scale
    store(gains * scale, slate.means, 0, block)
    store(mean_cost, slate.means, 1, block)
    worth, spender = load(desk.adversary, 0, block), load(desk.adversary, 1, block)
    price = spender * (slate.dials[PRICE] / rough.unit)
    stake = worth + price + 1e-12
    t = lift = size = spread(0.0)
    free = 0
    for area in range(1, area_count):
        part = load(rows, area, block, CURVE) * stake * areas[area, COUNT]
        raised = fma(part, load(rows, area, block, TILT), part)
        t, lift, size = t + part, lift + raised, size + part + abs(raised)
        free += areas[area, COUNT]
    level = worth * (gains * scale) - price * mean_cost + lift
    by_gain = worth * scale
    fixed = load(slate.sums, areas[0, COUNT], block, 0) * scale
    even = level * fixed + price * (load(slate.sums, areas[0, COUNT], block, 2) * scale)
    even = (even - by_gain * load(slate.sums, areas[0, COUNT], block, 1)) * (1.0 / free)
    # Where 1/ω can be huge, so could e_a / ω be: there the areas get nearly even parts.
    deepest = mass / load(rows, 0, block, LOW_REST)
    trust = lesser(slate.knobs[4] / deepest, 1.0)

    link = cost_link = spread(0.0)
    for area in range(1, area_count):
        each = 1.0 / areas[area, COUNT]
        q = load(rows, area, block, CURVE) * stake
        area_x = load(moments, area, _WEIGHT) * scale
        area_paid = load(moments, area, _PAID) * scale
        own = level * area_x + price * area_paid - by_gain * load(moments, area, _GAIN)
        e = fma(trust, fma(q, load(rows, area, block, TILT), q) - own * each - even, even)
        over_q = 1.0 / q
        low_rest = load(rows, area, block, LOW_REST) * scale
        low_last = load(rows, area, block, LOW_LAST) * scale
        high_rest = load(rows, area, block, HIGH_REST) * scale
        high_last = load(rows, area, block, HIGH_LAST) * scale
        inverses = directs = spread(0.0)
        for position in range(areas[area, START], areas[area, END]):
            site, share = slate.sites[position], spread(slate.brief[position, 0])
            weight = load(rough.weight, site, block)
            x = weight * scale
            paid = where(weight < FAINT, 0.0, x) * slate.brief[position, 1]
            s = fma(level, x, fma(price, paid, e - by_gain * load(rough.gain, site, block)))
            omega = greater(root(greater(s * over_q, 0.0)), low_rest + greater(x, low_last))
            omega = lesser(omega, high_rest + lesser(x, high_last))
            inverse = 1.0 / omega
            score = t * x - fma(s, inverse, q * omega)
            store(load(running, position, 0) + score, running, position, 0)
            dearer = (paid - mean_cost * x) * inverse
            store(fma(spender, dearer, load(running, position, 1)), running, position, 1)
            weighted = share * inverse
            inverses += weighted
            directs = fma(share, omega, directs)
            link = fma(weighted, x, link)
            cost_link = fma(share, dearer, cost_link)
        inverses *= each
        link -= area_x * inverses
        cost_link -= (area_paid - mean_cost * area_x) * inverses
        store(inverses, moments, area, _INVERSE)
        store(directs * each, moments, area, _DIRECT)
    _adjust(slate, area_count, block, link, stake)

    norm = scale / root(t)
    store(level * norm, rows, 0, block, BY_WEIGHT)
    store(price * norm, rows, 0, block, BY_COST)
    store(worth * norm, rows, 0, block, BY_GAIN)
    widest = load(rows, 0, block, HIGH_REST) * scale
    reach = 2.0 * widest + lesser(widest * deepest, free) + trust * deepest + 2.0
    spending = spender * (mean_cost + lesser(greater(cost_link, 0.0 - mean_cost), 1.0))
    return total(fma(t, fixed, level)), total(spending), total((size + abs(level) + stake) * reach)


@subroutine
def score_sites(rough: Rough, desk: Desk, slate: Slate, area_count: int) -> tuple[float, float]:
    """Write SCORE, and SLOPE, its fall per unit of the budget's price.

    Return the constant, with a margin for rounding, and what the fractional plan spends.
    """
    areas, notes, terms, price = slate.areas, slate.notes, rough.terms, slate.dials[PRICE]
    offset = price * rough.budget if price > 0 else 0.0
    spending = size = 0.0
    places = 0
    for area in range(area_count):
        slate.slack[area] = 0.0
        places += areas[area, COUNT]
        for position in range(areas[area, START], areas[area, END]):
            site = slate.sites[position]
            notes[SCORE, site] = terms[site, BONUS] - price * terms[site, FEE]
            notes[SLOPE, site] = terms[site, FEE]
            spending += terms[site, FEE] * (notes[SHARE, site] if area else 1.0)
            slate.brief[position, 0] = notes[SHARE, site]
            slate.brief[position, 1] = terms[site, COST]
    blocks = slate.rows.shape[1]
    for first in range(0, blocks, _BATCH):
        for position in range(areas[area_count - 1, END]):
            store(spread(0.0), slate.running, position, 0)
            store(spread(0.0), slate.running, position, 1)
        for block in range(first, first + _BATCH if first + _BATCH < blocks else blocks):
            constant, spent, terms_size = _score_block(rough, desk, slate, area_count, block)
            offset, spending = offset + constant * rough.unit, spending + spent
            size += terms_size
        for area in range(1, area_count):
            for position in range(areas[area, START], areas[area, END]):
                site = slate.sites[position]
                notes[SCORE, site] += total(load(slate.running, position, 0)) * rough.unit
                notes[SLOPE, site] += total(load(slate.running, position, 1))
    margin = (_BATCH + 24 + 2 * places) * ROUNDING * size * rough.unit
    return offset + margin * slate.knobs[5], spending
