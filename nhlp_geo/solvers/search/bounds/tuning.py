"""Set the parameters of `site_scores` for one block of rows, and score the sites in focus.

The parameters are set around a fractional plan, the sites' SHARE. Weights are divided by its W. Per
unit of the row's weight, q_a goes as CURVE and the mean of S_j over an area is CURVE + TILT. That
fixes T and e. The cap c is a small multiple of the row's usual W. Nothing here bears on validity.
"""

from nhlp_geo.solvers.search.bounds.parameters import follow_centre, step_row, trust_in
from nhlp_geo.solvers.search.bounds.site_scores import best_bracket, reaches
from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.exact_evaluation import Evaluator
from nhlp_geo.solvers.search.kernels.simd import (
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
from nhlp_geo.solvers.search.kernels.tables import TINY, Approx
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, LATEST, START, Workspace

# Tuned: how much a row's spending counts in its importance, the least importance (q must stay above
# 0), and the typical rewards that damp a row's part in the choice of a cut.
SPENDING_WEIGHT, _LEAST_IMPORTANCE, _CUT_DAMPING = 0.25, 1e-12, 0.1
# The cap, in usual Ws: with no trust, and what full trust adds. How fast the usual W moves.
_CAP, _TRUSTED_CAP, _USUAL_RATE = 1.7, 3.0, 0.3
# How much the adversary's view of a row allows for shares that do not add up to 1.
_REWARD_LINK = 0.27
# The usual W stays within this factor of the fractional plan's, so that the cap is a sound number.
_MOST_UNUSUAL = 1e3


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
def tune_block(
    approx: Approx, evaluator: Evaluator, space: Workspace, area_count: int, block: int, free: int
) -> tuple[float, float, float]:
    """Add one block of rows to the sites' running scores, slopes and sales.

    Return its constant, its spending, and the buyers that pay no toll.
    """
    areas, rows, moments, running = space.areas, space.rows, space.moments, space.running
    mass, gains, costs, tolls = _centre(approx, space, area_count, block)
    scale = 1.0 / mass
    mean_reward, mean_cost = gains * scale, costs * scale
    worth, spender = load(evaluator.adversary, 0, block), load(evaluator.adversary, 1, block)
    price = spender * (space.scalars[at.PRICE] / approx.unit)
    lowest = load(rows, 0, block, at.LOW_REST)
    buyers = where(lowest < TINY, 0.0, load(approx.demand, block))
    importance = worth + SPENDING_WEIGHT * price + _LEAST_IMPORTANCE
    trust = trust_in(mass / lowest, load(approx.flatness, block))
    usual = load(space.history, at.USUAL, block) * scale if space.scalars[at.WARM] else splat(1.0)
    usual = lesser(greater(usual, 1 / _MOST_UNUSUAL), _MOST_UNUSUAL)
    cap = usual * fma(trust, _TRUSTED_CAP, splat(_CAP))
    by_h = 1.0 / lesser(cap, 1.0)

    drift = worth * (mean_reward - load(space.history, at.REWARD, block))
    drift -= price * (mean_cost - load(space.history, at.OUTLAY, block))
    drift = follow_centre(drift / importance, trust) * (space.scalars[at.WARM] / free)
    store(mean_reward, space.history, at.REWARD, block)
    store(mean_cost, space.history, at.OUTLAY, block)
    t = lift = splat(0.0)
    for area in range(1, area_count):
        tilt = load(rows, area, block, at.TILT) + drift
        store(tilt, rows, area, block, at.TILT)
        part = load(rows, area, block, at.CURVE) * importance * areas[area, COUNT]
        t, lift = t + part, lift + fma(tilt * importance, areas[area, COUNT], part)
    level = worth * mean_reward - price * mean_cost - buyers * (tolls * scale) + lift  # T
    fixed, t = load(moments, 0, at.WEIGHTS) * scale, t * by_h
    fixed_pull = t * fixed * (1.0 / free)

    link = trust - 1.0
    reward_link = cost_link = even = pulls = splat(0.0)
    for area in range(area_count):
        area_x = load(moments, area, at.WEIGHTS) * scale
        area_paid = load(moments, area, at.COSTS) * scale
        area_gain = load(moments, area, at.GAINS) * scale
        own = level * area_x + price * area_paid + buyers * (load(moments, area, at.TOLLS) * scale)
        own -= worth * area_gain
        if area == 0:
            even = own * (1.0 / free)
            continue
        # Both the centred e_a and the even one add up as they must, and so does any mix of them.
        each, curve = 1.0 / areas[area, COUNT], load(rows, area, block, at.CURVE) * importance
        centred = fma(importance, load(rows, area, block, at.TILT), curve) - own * each
        q, e = curve * by_h, trust * (centred - even)
        store(q, rows, area, block, at.Q)
        store(e, rows, area, block, at.E)
        e += even
        over_q = 1.0 / q
        low_rest = load(rows, area, block, at.LOW_REST) * scale
        low_last = load(rows, area, block, at.LOW_LAST) * scale
        high_rest = load(rows, area, block, at.HIGH_REST) * scale
        high_last = load(rows, area, block, at.HIGH_LAST) * scale
        capped = reaches(cap, high_rest + high_last)
        inverses = directs = portions = squares = splat(0.0)
        for position in range(areas[area, START], areas[area, END]):
            site, share = space.sites[position], splat(space.packed[position, 0])
            prefetch(approx.weight, site, block + 1)
            prefetch(approx.gain, site, block + 1)
            weight, gain = load(approx.weight, site, block), load(approx.gain, site, block) * scale
            x = weight * scale
            cost = where(weight < TINY, 0.0, splat(space.packed[position, 1]))
            charge = fma(price, cost, fma(buyers, space.packed[position, 2], level))
            s, pull = fma(charge, x, e - worth * gain), fma(t, x, fixed_pull)
            low, high = low_rest + greater(x, low_last), high_rest + lesser(x, high_last)
            score, inverse, h = best_bracket(s, pull, q, over_q, cap, low, high, capped)
            store(load(running, position, 0) + score, running, position, 0)
            # The rest of this loop gathers gradients.
            portion = x * inverse
            dearer = (cost - mean_cost) * portion
            store(fma(spender, dearer, load(running, position, 1)), running, position, 1)
            if approx.limited:
                store(fma(buyers, portion, load(running, position, 2)), running, position, 2)
            shared = share * inverse
            inverses, directs = inverses + shared, fma(share, h, directs)
            pulls, reward_link = fma(shared * pull, h, pulls), fma(shared, gain, reward_link)
            shared *= x
            portions, squares = portions + shared, fma(shared, portion, squares)
            cost_link = fma(share, dearer, cost_link)
        inverses *= each
        link += portions + (fixed * (1.0 - trust) / (free * each) - trust * area_x) * inverses
        cost_link -= trust * (area_paid - mean_cost * area_x) * inverses
        reward_link -= mean_reward * portions
        reward_link -= trust * (area_gain - mean_reward * area_x) * inverses
        store(inverses, moments, area, at.INVERSE)
        store(directs * each * by_h, moments, area, at.DIRECT)
        store(abs(squares - portions * portions * each), moments, area, at.SCATTER)
    for position in range(areas[0, END] if approx.limited else 0):
        portion = load(approx.weight, space.sites[position], block) * scale
        store(fma(buyers, portion, load(running, position, 2)), running, position, 2)
    typical = approx.scale / approx.unit
    pulls *= by_h / t
    pooled = step_row(space, area_count, block, link, pulls, importance, trust, typical)
    usual += _USUAL_RATE * (1.0 / pooled - usual)
    store(usual * mass, space.history, at.USUAL, block)

    norm = 1.0 / root(t / by_h + importance * (_CUT_DAMPING * typical))
    store(level * norm, rows, 0, block, at.BY_WEIGHT)
    store(price * norm, rows, 0, block, at.BY_COST)
    store(worth * norm, rows, 0, block, at.BY_GAIN)
    store(level, space.levers, LATEST, block, at.LEVEL)
    store(price, space.levers, LATEST, block, at.PRICED)
    store(cap, space.levers, LATEST, block, at.CAP)
    store(mass, space.levers, LATEST, block, at.MASS)
    # What the adversary sees is the row's reward and cost as the bound counts them.
    spent = lesser(greater(mean_cost + cost_link, 0.0), 2.0)
    reward_link -= _REWARD_LINK * link * ((lift - t / by_h) / importance)
    store(mean_reward + reward_link, space.seen, 0, block)
    store(spent, space.seen, 1, block)
    untolled = total(load(approx.demand, block) - buyers) if approx.limited else 0.0
    return total(level), total(spender * spent), untolled
