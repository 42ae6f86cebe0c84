"""Whole dwellings for tables and maps."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nhlp_geo.arguments import Floats
from nhlp_geo.model.allocation.evaluation import checked_sizes, violations
from nhlp_geo.model.allocation.integers import minimise
from nhlp_geo.model.allocation.problem import AllocationProblem, least_sizes

_NOISE = 1e-6


def rounded(problem: AllocationProblem, sizes: ArrayLike) -> NDArray[np.int64]:
    """Return the nearest whole dwellings that add up, on the same sites.

    They keep to the least and most sizes, the quotas and the budget. Where no rounding can, the
    budget gives way first, then the quotas, then the fractions of limits: two full plots of 10.5
    get 10 and 11. A rule that `sizes` itself breaks is not mended.
    """
    built = checked_sizes(problem, sizes)
    whole = np.floor(built + _NOISE)
    needy = (whole == 0) & (built > 0) & (problem.role == "required")
    order = np.argsort(np.where(built > 0, whole - built - needy, 1), kind="stable")
    whole[order[: round(built.sum()) - int(whole.sum())]] += 1
    broken = violations(problem, built)
    added = {
        rule
        for rule, where in violations(problem, whole).items()
        if rule not in broken or set(where) - set(broken[rule])
    }
    if added - {"dwellings"}:
        for strict in (True, False):
            for rules in ({"quotas", "budget"}, {"quotas"}, {"budget"}, set()):
                if (found := _nearest(problem, built, rules, broken, strict=strict)) is not None:
                    return found.astype(np.int64)
    return whole.astype(np.int64)


def _nearest(
    problem: AllocationProblem,
    sizes: Floats,
    rules: set[str],
    broken: dict[str, list[int]],
    *,
    strict: bool,
) -> Floats | None:
    """Move the fewest dwellings, as an integer program in the whole sizes and their distances."""
    from scipy.sparse import bmat, eye

    opened = np.flatnonzero(sizes)
    real, count, total = sizes[opened], opened.size, round(sizes.sum())
    least, most = least_sizes(problem)[opened], problem.capacity[opened]
    low = np.where(strict & (real >= least - _NOISE), np.ceil(least - _NOISE), 0)
    low = np.maximum(low, np.floor(np.minimum(least, real) + _NOISE))
    high = np.where(strict & (real <= most + _NOISE), np.floor(most + _NOISE), np.inf)
    high = np.minimum(high, np.ceil(np.maximum(most, real) - _NOISE))
    # A site strays past its two neighbouring integers only to take up the fractions of others.
    stray = math.ceil(np.maximum(np.maximum(real - high, low - real), 0).sum() - _NOISE)
    low, high = np.maximum(low, np.floor(real) - stray), np.minimum(high, np.ceil(real) + stray)
    if (low > high).any():
        return None
    rows: list[tuple[ArrayLike, float, float]] = [(np.ones(count), total, total)]
    for position, quota in enumerate(problem.quotas if "quotas" in rules else ()):
        if position not in broken.get("quotas", ()):
            rows.append((np.isin(opened, quota.columns), quota.least, quota.most))
    if "budget" in rules and "budget" not in broken and problem.budget is not None:
        unit = problem.cost[opened].max() or 1
        left = problem.budget - problem.fixed_cost[opened].sum()
        rows.append((problem.cost[opened] / unit, -np.inf, left / unit))
    table, lower, upper = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
    same = eye(count)
    found, _ = minimise(
        np.repeat([0, 1], count),
        np.repeat([1, 0], count),
        (np.r_[low, np.zeros(count)], np.r_[high, np.full(count, np.inf)]),
        [
            (np.hstack([table, np.zeros_like(table)]), lower, upper),
            (bmat([[same, same], [-same, same]]), np.r_[real, -real], np.inf),
        ],
        mip_max_nodes=2000,
    )
    if found is None:
        return None
    whole = np.zeros_like(sizes)
    whole[opened] = np.round(found[:count])
    return whole
