"""Move the free parameters of `site_scores` toward the least bound for the fractional plan.

Nothing here bears on validity. The constants are tuned for the least work on problems of all four
models, with flat utilities and with sharp ones.

Two kinds of row need different steps. Where all plans give a row much the same W, the bound is
nearly quadratic: centring each area is almost optimal, and Newton steps finish the job. Where one
site can outweigh the others many times over, the bound is nearly piecewise linear: T must stay put
as the fractional plan moves, and e_a must be even, or e_a / ω explodes. `trust` blends the two.
"""

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.simd import (
    Vector,
    fma,
    greater,
    lesser,
    load,
    splat,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.kernels.tables import Approx
from nhlp_geo.solvers.search.kernels.workspace import COUNT, CURVE, TILT, Workspace

# A row has full trust if its W can fall by this factor at most. With no trust, T takes back this
# part of a change in the fractional plan's worth.
_TRUSTED_FALL, _TAKEN_BACK = 5.3, 0.8
# Trust also falls fast once the row's mean weight is below this part of its largest.
_TRUSTED_FLATNESS = 0.08
# A root's CURVE and what a child adds to its parent's, in typical rewards; the part of TILT kept.
_FIRST_CURVE, _ADDED_CURVE, _KEPT_TILT = 1.1, 0.06, 0.7
# TILT's shared step size: its factors when the direction turns and when it holds, its limits as
# parts of the summed CURVE, and its floor in typical rewards.
_RATE_DOWN, _RATE_UP, _LEAST_RATE, _MOST_RATE, _RATE_FLOOR = 0.6, 1.3, 0.3, 1.2, 0.01
# The clip on TILT's shared gradient; the size of an area's own step, and the clip on that.
_MOST_COMMON, _OWN_RATE, _MOST_OWN = 0.65, 0.65, 0.3
# CURVE's step size, and what damps it near a zero gradient: with no trust, and always.
_CURVE_RATE, _UNTRUSTED_DAMPING, _DAMPING = 0.26, 0.12, 0.001
# Limits that keep q positive, and the terms small enough for single precision.
_LEAST_CURVE, _LARGEST = 1e-7, 10.0
# How much unlike shares of buyers add to an area's slack, and how much more with no trust.
_SCATTER_WEIGHT, _UNTRUSTED_SCATTER = 0.1, 1.2
# A toll's step, in typical rewards and as a part of itself; a floor under the sales that divide
# that step; and the largest toll, in typical rewards, for limits that no plan can meet.
_TOLL_RATE, _TOLL_GROWTH, _LEAST_SOLD, _MOST_TOLL = 1.25, 0.9, 1e-3, 1e5
# From so many sites on, a problem is tuned as a region is.
_MANY_SITES = 1000


@subroutine
def largeness(approx: Approx) -> float:
    """Return 1 for a problem with many sites, down to 0 for one with none."""
    return float(min(approx.terms.shape[0] / _MANY_SITES, 1.0))


@subroutine
def trust_in(deepest: Vector, flatness: Vector) -> Vector:
    """Return 1 for flat rows whose W cannot fall far below the fractional plan's, down to 0."""
    trust = lesser(_TRUSTED_FALL / deepest, 1.0)
    flatness = lesser(flatness / _TRUSTED_FLATNESS, 1.0)
    trust *= flatness * flatness
    return trust * trust


@subroutine
def follow_centre(change: Vector, trust: Vector) -> Vector:
    """Return what to add to T, to take back part of a change in the fractional plan's worth."""
    return _TAKEN_BACK * (trust - 1.0) * change


@subroutine
def _within(value: Vector, limit: float) -> Vector:
    return lesser(greater(value, -limit), limit)


@subroutine
def start_rows(space: Workspace, area_count: int, typical: float) -> None:
    """Share what the parent ended with evenly between the places, or start afresh."""
    free = 0
    for area in range(1, area_count):
        free += space.areas[area, COUNT]
    for block in range(space.rows.shape[1]):
        span, shift = splat(_FIRST_CURVE * typical), splat(0.0)
        if space.scalars[at.WARM]:
            span = load(space.history, at.SPAN, block) + _ADDED_CURVE * typical
            shift = _KEPT_TILT * load(space.history, at.SHIFT, block)
        else:
            for item in range(at.USUAL + 1):
                store(splat(0.0), space.history, item, block)
        for area in range(1, area_count):
            store(span / free, space.rows, area, block, CURVE)
            store(shift / free, space.rows, area, block, TILT)


@subroutine
def step_row(
    space: Workspace,
    area_count: int,
    block: int,
    link: Vector,
    pulls: Vector,
    importance: Vector,
    trust: Vector,
    typical: float,
) -> Vector:
    """Step CURVE and TILT down their gradients, and add to each area's slack; return 1/ω's mean.

    The bound falls with an area's TILT at the rate ``link + trust × (mean of 1/ω - 1)``, and with
    its CURVE at that rate plus ``mean of h - pulls``.
    """
    rows, moments = space.rows, space.moments
    span = pooled = splat(0.0)
    for area in range(1, area_count):
        part = load(rows, area, block, CURVE) * space.areas[area, COUNT]
        span, pooled = span + part, fma(part, load(moments, area, at.INVERSE), pooled)
    pooled = pooled / span
    # The step that all areas share grows while it keeps its direction.
    common = _within(fma(trust, pooled - 1.0, link), _MOST_COMMON)
    last = load(space.history, at.RATE, block)
    rate = abs(last) * where(last * common < 0.0, _RATE_DOWN, splat(_RATE_UP))
    rate = greater(rate, _LEAST_RATE * span * trust + _RATE_FLOOR * typical)
    rate = lesser(rate, _MOST_RATE * span + (1.0 - trust) * typical)
    store(where(common < 0.0, 0.0 - rate, rate), space.history, at.RATE, block)
    common *= rate / span
    by_scatter = _SCATTER_WEIGHT * (rate + _UNTRUSTED_SCATTER * typical * (1.0 - trust))
    span = shift = splat(0.0)
    for area in range(1, area_count):
        count = space.areas[area, COUNT]
        inverse, direct = load(moments, area, at.INVERSE), load(moments, area, at.DIRECT)
        curve, tilt = load(rows, area, block, CURVE), load(rows, area, block, TILT)
        variance = fma(trust, inverse - 1.0, direct - pulls)
        sizes = abs(variance) + abs(link) + _UNTRUSTED_DAMPING * (1.0 - trust) + _DAMPING
        growth = _CURVE_RATE * _within((variance + link) / sizes, 1.0)
        own = _within(_OWN_RATE * trust * (inverse - pooled), _MOST_OWN)
        tilt = _within(fma(curve, common + own, tilt * (1.0 + 0.5 * growth * trust)), _LARGEST)
        curve *= 1.0 + growth + 0.5 * growth * growth  # about e^growth
        curve = lesser(greater(curve, _LEAST_CURVE), _LARGEST)
        store(curve, rows, area, block, CURVE)
        store(tilt, rows, area, block, TILT)
        span, shift = fma(curve, count, span), fma(tilt, count, shift)
        excess = curve * lesser(abs(variance), 1.0) * count
        excess += by_scatter * load(moments, area, at.SCATTER)
        space.slack[area] += total(excess * importance)
    store(span, space.history, at.SPAN, block)
    store(shift, space.history, at.SHIFT, block)
    return pooled


@subroutine
def next_toll(toll: float, sold: float, least: float, most: float, scale: float) -> float:
    """Raise the toll of a site that sells too much; lower it, below 0, if it sells too little."""
    rate = (_TOLL_RATE * scale + _TOLL_GROWTH * abs(toll)) / (sold + max(least, 0.0) + _LEAST_SOLD)
    toll = max(toll + rate * (sold - most), 0.0) + min(toll + rate * (sold - least), 0.0)
    return max(min(toll, _MOST_TOLL * scale), -_MOST_TOLL * scale)
