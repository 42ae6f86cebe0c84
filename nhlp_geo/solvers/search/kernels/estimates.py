"""Score plans sixteen rows at a time, in single precision, against a fixed adversary.

``sums[depth]`` holds, for the first `depth` sites of a plan, each row's total weight W, and the
totals of weight × reward and weight × cost. One more site is then tried in one pass over the rows.
"""

from nhlp_geo.solvers.search.kernels.simd import (
    ROUNDING,
    Integers,
    Singles,
    fma,
    load,
    splat,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.kernels.tables import COST, LEAST, MOST, TINY, Approx


@subroutine
def rounding_error(approx: Approx, size: int) -> float:
    """Bound the error of an estimate for a plan of `size` columns, in units of the largest term.

    A sum of k terms is off by at most k roundings of the sum of their sizes, so a row's ratio by
    about 2k. The rows' weights add up to at most 2. `Approx.error` covers the sum over the rows.
    """
    return approx.error + 6 * ROUNDING * size


@subroutine
def extend(approx: Approx, sums: Singles, depth: int, site: int) -> None:
    """Write ``sums[depth + 1]``: those of `depth`, and one more site."""
    cost = splat(approx.terms[site, COST])
    for block in range(sums.shape[1]):
        weight, gain = load(approx.weight, site, block), load(approx.gain, site, block)
        paid = where(weight < TINY, 0.0, weight)
        store(load(sums, depth, block, 0) + weight, sums, depth + 1, block, 0)
        store(load(sums, depth, block, 1) + gain, sums, depth + 1, block, 1)
        store(fma(paid, cost, load(sums, depth, block, 2)), sums, depth + 1, block, 2)


@subroutine
def estimate(
    approx: Approx, adversary: Singles, sums: Singles, depth: int, site: int
) -> tuple[float, float]:
    """Return the objective and spending with one more site, fixed costs aside."""
    cost = splat(approx.terms[site, COST])
    value = spending = splat(0.0)
    for block in range(sums.shape[1]):
        weight = load(approx.weight, site, block)
        scale = 1.0 / (load(sums, depth, block, 0) + weight)
        gain = load(sums, depth, block, 1) + load(approx.gain, site, block)
        paid = fma(where(weight < TINY, 0.0, weight), cost, load(sums, depth, block, 2))
        value = fma(gain * scale, load(adversary, 0, block), value)
        spending = fma(paid * scale, load(adversary, 1, block), spending)
    return total(value) * approx.unit, total(spending)


@subroutine
def violation(approx: Approx, sums: Singles, depth: int, plan: Integers) -> float:
    """Return the share of buyers by which ``plan[: depth + 1]`` surely misses its limits."""
    error = rounding_error(approx, depth + 1)
    excess = 0.0
    for slot in range(depth + 1):
        site = plan[slot]
        sold = doubtful = splat(0.0)
        for block in range(sums.shape[1]):
            mass = load(sums, depth, block, 0) + load(approx.weight, plan[depth], block)
            demand = load(approx.demand, block)
            sold += where(mass < TINY, 0.0, demand * (load(approx.weight, site, block) / mass))
            doubtful += where(mass < TINY, demand, 0.0)
        over = total(sold) - error - approx.terms[site, MOST]
        under = approx.terms[site, LEAST] - total(sold + doubtful) - error
        excess += (over if over > 0 else 0.0) + (under if under > 0 else 0.0)
    return excess
