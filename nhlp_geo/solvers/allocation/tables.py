"""A problem in the solver's units: sizes are shares of all our dwellings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model.allocation import AllocationProblem, size_limits
from nhlp_geo.model.allocation.problem import competitors, swing
from nhlp_geo.model.uncertainty import SCENARIOS, DemandUncertainty
from nhlp_geo.solvers.allocation.rules import linear_rules

# Raising an appeal to e^-200 of the source's best only flatters a plan, and keeps squares finite.
_FLOOR = -200.0


@dataclass(frozen=True)
class Rows:
    """by_size · s + by_open · y ≤ limit. The first row, the total, is an equality."""

    by_size: Floats
    by_open: Floats
    limit: Floats


@dataclass(frozen=True)
class Ways:
    """What each source may do. Way 0 is the forecast.

    Attributes
    ----------
    rows, buyers
        By way and source: the row of the tables that applies, and its share of the buyers.
    counted
        By gamma and way: 1 if a source that goes this way counts toward that gamma.
    """

    rows: Indices
    buyers: Floats
    counted: Floats
    gamma: Floats


class Tables:
    """The sites that can open, against a row for each source that has buyers, in each scenario.

    A row's access is e^offset × (background + s · appeal). Sizes add up to 1, so the appeal of
    the row's worst site is had in any case: it is moved into the background, with the competitors.
    """

    def __init__(self, problem: AllocationProblem) -> None:
        low, high = size_limits(problem)
        self.columns = np.flatnonzero(high)
        self.low = low[self.columns] / problem.dwellings
        self.high = high[self.columns] / problem.dwellings
        self.required = problem.role[self.columns] == "required"
        self.max_sites = min(problem.max_sites or self.columns.size, self.columns.size)
        #: Sites that lose nothing by counting as open.
        self.costless = (self.low == 0) & (self.max_sites == self.columns.size)
        if problem.budget is not None:
            self.costless &= problem.fixed_cost[self.columns] == 0
        self.rows = _rows(problem, self.columns)
        sources = np.flatnonzero(problem.demand)
        self.ways, utilities = _ways(problem, sources)
        self.appeal = np.empty((self.columns.size, len(utilities) * sources.size))
        self.background, self.offset = np.empty((2, self.appeal.shape[1]))
        for number, utility in enumerate(utilities):
            for start in range(0, sources.size, 512):
                block = sources[start : start + 512]
                first = number * sources.size + start
                self._fill(problem, utility[block], slice(first, first + block.size))

    def _fill(self, problem: AllocationProblem, utility: Floats, rows: slice) -> None:
        rivals = competitors(problem)
        rivals = rivals[problem.capacity[rivals] > 0]
        ours = utility[:, self.columns] + np.log(problem.dwellings)
        theirs = utility[:, rivals] + np.log(problem.capacity[rivals])
        best = np.maximum(ours.max(axis=1), theirs.max(axis=1, initial=-np.inf))[:, None]
        ours, theirs = (np.exp(np.maximum(each - best, _FLOOR)) for each in (ours, theirs))
        worst = ours.min(axis=1)
        self.appeal[:, rows] = ours.T - worst
        self.background[rows] = worst + theirs.sum(axis=1)
        self.offset[rows] = best[:, 0]


def _rows(problem: AllocationProblem, columns: Indices) -> Rows:
    found = []
    for key, rule in linear_rules(problem).items():
        by_size, by_open = rule.per_dwelling[columns] * problem.dwellings, rule.per_site[columns]
        # Only differences in cost matter, since the total is fixed.
        common = by_size.min() if key == "budget" else 0
        unit = max((by_size - common).max(), by_open.max(), common / 1000) or 1
        sides = [(1, rule.most)] if key == "dwellings" else [(1, rule.most), (-1, rule.least)]
        for sign, side in sides:
            if np.isfinite(side):
                # The subtraction leaves an error in proportion to what it took away.
                limit, factor = side - common * (1 - 2.0**-50), sign / unit
                found.append((factor * (by_size - common), factor * by_open, factor * limit))
    return Rows(*(np.array(part, dtype=float) for part in zip(*found, strict=True)))


def _ways(problem: AllocationProblem, sources: Indices) -> tuple[Ways, list[Floats]]:
    share, own = problem.demand[sources] / problem.demand.sum(), np.arange(sources.size)
    gamma = problem.uncertainty.gamma if problem.uncertainty else 0
    names = [name for name in SCENARIOS if (gamma[name] if isinstance(gamma, Mapping) else gamma)]
    limits: list[float]
    if isinstance(gamma, Mapping):
        limits, counted = [gamma[name] for name in names], np.eye(len(names) + 1)[1:]
    else:
        limits, counted = ([gamma], np.array([[0.0, 1, 1]])) if gamma else ([], np.zeros((0, 1)))
    if names and isinstance(problem.uncertainty, DemandUncertainty):
        reach = swing(problem)[sources] / problem.demand.sum()
        rows, buyers, names = [own] * 3, [share, share + reach, share - reach], []
    else:
        rows = [own + way * sources.size for way in range(len(names) + 1)]
        buyers = [share] * len(rows)
    most = np.minimum(np.array(limits, dtype=float), sources.size)
    ways = Ways(np.array(rows), np.array(buyers), counted, most)
    return ways, [problem.utility, *(problem.scenarios[name] for name in names)]
