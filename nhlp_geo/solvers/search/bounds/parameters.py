"""Move the free parameters of `scoring` toward the least bound for the fractional plan.

Nothing here bears on validity. The step sizes come from a random search for the least work on
problems of all four models, with utilities stretched up to six times; none is critical.

Two kinds of row need different steps. Where all plans give a row much the same W, the bound is
nearly quadratic: centring each area is almost optimal, and Newton steps finish the job. Where one
site can outweigh the others many times over, the bound is nearly piecewise linear: T must stay put
as the fractional plan moves, and e_a must be even, or e_a / ω explodes. `trust` blends the two.
"""

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.simd import (
    Lanes,
    fma,
    greater,
    lesser,
    load,
    spread,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.kernels.workspace import COUNT, CURVE, TILT, Slate


@subroutine
def trust_in(deepest: Lanes) -> Lanes:
    """Return 1 for rows whose W cannot fall far below the fractional plan's, down to 0."""
    trust = lesser(5.3 / deepest, 1.0)
    return trust * trust


@subroutine
def follow_centre(change: Lanes, trust: Lanes) -> Lanes:
    """Return what to add to T, to take back part of a change in the fractional plan's worth."""
    return 0.8 * (trust - 1.0) * change


@subroutine
def _within(value: Lanes, limit: float) -> Lanes:
    return lesser(greater(value, -limit), limit)


@subroutine
def start_rows(slate: Slate, area_count: int, typical: float) -> None:
    """Share what the parent ended with evenly between the places, or start afresh."""
    free = 0
    for area in range(1, area_count):
        free += slate.areas[area, COUNT]
    for block in range(slate.rows.shape[1]):
        span, shift = spread(1.1 * typical), spread(0.0)
        if slate.dials[at.WARM]:
            span = load(slate.memory, at.SPAN, block) + 0.05 * typical
            shift = 0.7 * load(slate.memory, at.SHIFT, block)
        else:
            for item in range(at.RATE + 1):
                store(spread(0.0), slate.memory, item, block)
        for area in range(1, area_count):
            store(span / free, slate.rows, area, block, CURVE)
            store(shift / free, slate.rows, area, block, TILT)


@subroutine
def step_row(
    slate: Slate,
    area_count: int,
    block: int,
    link: Lanes,
    stake: Lanes,
    trust: Lanes,
    typical: float,
) -> None:
    """Step CURVE and TILT down their gradients, and add to each area's slack.

    The bound falls with an area's TILT at the rate ``link + trust × (mean of 1/ω - 1)``, and with
    its CURVE at that rate plus ``mean of ω - 1``.
    """
    rows, moments = slate.rows, slate.moments
    span = pooled = spread(0.0)
    for area in range(1, area_count):
        part = load(rows, area, block, CURVE) * slate.areas[area, COUNT]
        span, pooled = span + part, fma(part, load(moments, area, at.INVERSE), pooled)
    pooled = pooled / span
    # The step that all areas share grows while it keeps its direction.
    common, last = _within(fma(trust, pooled - 1.0, link), 0.65), load(slate.memory, at.RATE, block)
    rate = abs(last) * where(last * common < 0.0, 0.6, spread(1.3))
    rate = greater(rate, 0.3 * span * trust + 0.01 * typical)
    rate = lesser(rate, 1.2 * span + (1.0 - trust) * typical)
    store(where(common < 0.0, 0.0 - rate, rate), slate.memory, at.RATE, block)
    common *= rate / span
    span = shift = spread(0.0)
    for area in range(1, area_count):
        count = slate.areas[area, COUNT]
        inverse, direct = load(moments, area, at.INVERSE), load(moments, area, at.DIRECT)
        curve, tilt = load(rows, area, block, CURVE), load(rows, area, block, TILT)
        variance = fma(trust, inverse - 1.0, direct - 1.0)
        sizes = abs(variance) + abs(link) + 0.12 * (1.0 - trust) + 0.001
        growth = 0.26 * _within((variance + link) / sizes, 1.0)
        own = _within(0.65 * trust * (inverse - pooled), 0.3)
        tilt = _within(fma(curve, common + own, tilt * (1.0 + 0.5 * growth * trust)), 10.0)
        curve = lesser(greater(curve * (1.0 + growth + 0.5 * growth * growth), 1e-7), 10.0)
        store(curve, rows, area, block, CURVE)
        store(tilt, rows, area, block, TILT)
        span, shift = fma(curve, count, span), fma(tilt, count, shift)
        owed = curve * lesser(abs(variance), 1.0) * count
        owed += 0.1 * (rate + 1.2 * typical * (1.0 - trust)) * load(moments, area, at.SCATTER)
        slate.slack[area] += total(owed * stake)
    store(span, slate.memory, at.SPAN, block)
    store(shift, slate.memory, at.SHIFT, block)


@subroutine
def next_toll(toll: float, sold: float, least: float, most: float, scale: float) -> float:
    """Raise the toll of a site that sells too much; lower it, below 0, if it sells too little."""
    rate = (1.25 * scale + 0.9 * abs(toll)) / (sold + max(least, 0.0) + 1e-3)
    toll = max(toll + rate * (sold - most), 0.0) + min(toll + rate * (sold - least), 0.0)
    return max(min(toll, 1e5 * scale), -1e5 * scale)
