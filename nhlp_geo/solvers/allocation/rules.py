"""The rules alone, as an integer program: whether they can be met, and how nearly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import Floats
from nhlp_geo.model.allocation import AllocationProblem, size_limits
from nhlp_geo.model.allocation.integers import minimise


@dataclass(frozen=True)
class Rule:
    """least ≤ per_dwelling · sizes + per_site · open ≤ most."""

    per_dwelling: Floats
    per_site: Floats
    least: float = -math.inf
    most: float = math.inf


@dataclass(frozen=True)
class Answer:
    """The sizes that HiGHS found and their figure. `proved` with no sizes means infeasible."""

    sizes: Floats | None
    figure: float
    proved: bool


def linear_rules(problem: AllocationProblem) -> dict[str | int, Rule]:
    """Return the rules that tie sites together: by name, and quotas by position."""
    count = problem.role.size
    ones, zeros = np.ones(count), np.zeros(count)
    rules: dict[str | int, Rule] = {
        "dwellings": Rule(ones, zeros, problem.dwellings, problem.dwellings)
    }
    if problem.max_sites is not None:
        rules["max_sites"] = Rule(zeros, ones, most=problem.max_sites)
    for position, quota in enumerate(problem.quotas):
        inside = np.isin(np.arange(count), quota.columns).astype(float)
        rules[position] = Rule(inside, zeros, quota.least or -math.inf, quota.most)
    if problem.budget is not None:
        rules["budget"] = Rule(problem.cost, problem.fixed_cost, most=problem.budget)
    return rules


def meet(
    problem: AllocationProblem,
    rules: Sequence[Rule],
    seconds: float,
    *,
    goal: Rule | None = None,
    sign: int = 1,
    limits: tuple[Floats, Floats] | None = None,
    opened: Floats | None = None,
) -> Answer:
    """Find sizes that obey `rules` and each site's own, and minimise `sign` × the `goal`'s sum.

    `limits` replaces the sites' least and most sizes, and `opened` (0 or 1) fixes the open set.
    """
    from scipy.sparse import bmat, csr_array, diags, eye

    low, high = limits or size_limits(problem)
    count, required = low.size, problem.role == "required"
    if (required & (high == 0)).any():
        return Answer(None, math.nan, True)
    rules = [_scaled(rule) for rule in rules]
    table = csr_array([np.r_[rule.per_dwelling, rule.per_site] for rule in rules])
    linked = bmat([[eye(count), -diags(low)], [-eye(count), diags(high)]])
    constraints: list[tuple[object, ArrayLike, ArrayLike]] = [
        (table, [rule.least for rule in rules], [rule.most for rule in rules]),
        (linked, 0, np.inf),
    ]
    aim = np.zeros(2 * count) if goal is None else np.r_[goal.per_dwelling, goal.per_site]
    fewest, most = (required, high > 0) if opened is None else (opened, opened)
    found, proved = minimise(
        sign * aim / (np.abs(aim).max() or 1),
        np.repeat([0, opened is None], count),
        (np.r_[np.zeros(count), fewest], np.r_[high, most]),
        constraints,
        time_limit=float(seconds),
    )
    if found is None:
        return Answer(None, math.nan, proved)
    sizes = np.clip(found[:count], low, high) * np.round(found[count:])
    sizes[sizes < 1e-12 * problem.dwellings] = 0
    return Answer(sizes, float(aim @ np.r_[sizes, sizes > 0]), proved)


def _scaled(rule: Rule) -> Rule:
    """Bring costs in euros down to where HiGHS's absolute tolerances mean something."""
    unit = (rule.per_dwelling.max() or rule.per_site.max() or 1) / 100
    return replace(
        rule,
        per_dwelling=rule.per_dwelling / unit,
        per_site=rule.per_site / unit,
        least=rule.least / unit,
        most=rule.most / unit,
    )
