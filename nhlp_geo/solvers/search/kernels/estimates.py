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
    spread,
    store,
    subroutine,
    total,
    where,
)
from nhlp_geo.solvers.search.kernels.tables import COST, FAINT, LEAST, MOST, Rough


@subroutine
def rounding_error(rough: Rough, size: int) -> float:
    """Bound the error of an estimate for a plan of `size` columns, in units of the largest term.

    A sum of k terms is off by at most k roundings of the sum of their sizes, so a row's ratio by
    about 2k. The rows' weights add up to at most 2. `Rough.error` covers the sum over the rows.
    """
    return rough.error + 6 * ROUNDING * size


@subroutine
def extend(rough: Rough, sums: Singles, depth: int, site: int) -> None:
    """Write ``sums[depth + 1]``: those of `depth`, and one more site."""
    cost = spread(rough.terms[site, COST])
    for block in range(sums.shape[1]):
        weight = load(rough.weight, site, block)
        paid = where(weight < FAINT, 0.0, weight)
        store(load(sums, depth, block, 0) + weight, sums, depth + 1, block, 0)
        store(
            load(sums, depth, block, 1) + load(rough.gain, site, block), sums, depth + 1, block, 1
        )
        store(fma(paid, cost, load(sums, depth, block, 2)), sums, depth + 1, block, 2)


@subroutine
def probe(
    rough: Rough, adversary: Singles, sums: Singles, depth: int, site: int
) -> tuple[float, float]:
    """Return the objective and spending with one more site, fixed costs aside."""
    cost = spread(rough.terms[site, COST])
    value = spending = spread(0.0)
    for block in range(sums.shape[1]):
        weight = load(rough.weight, site, block)
        scale = 1.0 / (load(sums, depth, block, 0) + weight)
        gain = load(sums, depth, block, 1) + load(rough.gain, site, block)
        paid = fma(where(weight < FAINT, 0.0, weight), cost, load(sums, depth, block, 2))
        value = fma(gain * scale, load(adversary, 0, block), value)
        spending = fma(paid * scale, load(adversary, 1, block), spending)
    return total(value) * rough.unit, total(spending)


@subroutine
def misfit(rough: Rough, sums: Singles, depth: int, plan: Integers) -> float:
    """Return the share of buyers by which ``plan[: depth + 1]`` surely misses its limits."""
    error = rounding_error(rough, depth + 1)
    excess = 0.0
    for slot in range(depth + 1):
        site = plan[slot]
        sold = doubtful = spread(0.0)
        for block in range(sums.shape[1]):
            mass = load(sums, depth, block, 0) + load(rough.weight, plan[depth], block)
            demand = load(rough.demand, block)
            sold += where(mass < FAINT, 0.0, demand * (load(rough.weight, site, block) / mass))
            doubtful += where(mass < FAINT, demand, 0.0)
        over = total(sold) - error - rough.terms[site, MOST]
        under = rough.terms[site, LEAST] - total(sold + doubtful) - error
        excess += (over if over > 0 else 0.0) + (under if under > 0 else 0.0)
    return excess
