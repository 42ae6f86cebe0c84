"""A problem laid out for the kernels.

All models become one. A *row* is a source under one scenario. A plan gives each row a mean reward
and a mean cost, and an adversary weighs the rows: one way for the objective, another for spending.
Excluded sites and sources without buyers are left out, and the competitors become one last column.
Sources stand by falling demand, so that a block of rows is heavy or light as a whole.
"""

import hashlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from nhlp_geo.model.evaluation import FIT_TOLERANCE
from nhlp_geo.model.problem import Problem, demand_swing
from nhlp_geo.model.uncertainty import SCENARIOS, DemandUncertainty
from nhlp_geo.solvers.search.kernels.simd import (
    ROUNDING,
    WIDTH,
    Doubles,
    Integers,
    Singles,
    zero_vectors,
)

NOMINAL, DEMAND, PREFERENCE, PER_SCENARIO = range(4)
#: The columns of `Exact.terms`.
COST, FEE, BONUS, LEAST, MOST, REWARD = range(6)

# Single precision cannot hold the weights e^u of a row that spans hundreds. Weights are raised to
# e^-60 of the row's largest. That matters only to a plan whose weights are all tiny, below e^-40;
# so such sites cost nothing and share the best reward among them, and estimates stay optimistic.
_FLOOR = -60.0
TINY = math.exp(-40.0)
#: An adversary in single precision moves at least this part of the way to each new reply. So its
#: weights, which add up to at most 2, carry no more than 1 / LEAST_STEP roundings.
LEAST_STEP = 0.05
#: A relative margin that covers the rounding of sums in double precision.
DOUBLE_MARGIN = 1e-12
# The roundings of an estimate besides one per block: in the tables and in the sum over the lanes.
_OTHER_ROUNDINGS = 16
# A unit of size is at least this part of the largest value, so that dividing by it is safe.
_LEAST_UNIT, _LEAST_SPENDING_UNIT = 1e-3, 1e-100
# The tables are read so many pairs at a time, since a copy of one may take a gigabyte.
_PIECE = 500_000


class Exact(NamedTuple):
    """The problem in double precision, per buyer, with costs as fractions of the dearest."""

    layers: tuple[Doubles, ...]  # the problem's own utilities, under three scenarios
    sources: Integers  # the rows of `layers` in use
    columns: Integers  # and their columns for our sites
    rivals: Doubles  # the competitors' utility and reward; scenario; source
    by_utility: bool  # whether our sites reward by their utility, or else by REWARD
    demand: Doubles
    swing: Doubles
    terms: Doubles  # by column: cost, fixed cost, addition to the objective, limits, reward
    model: int
    gamma: float  # for the distance scenario, if each has its own
    gamma_price: float
    budget: float


class Approx(NamedTuple):
    """The problem in single precision, for estimates that never understate a plan."""

    weight: Singles  # column, block of rows, lane
    gain: Singles  # weight × reward / unit
    demand: Singles  # block, lane: zero in the rows of the two scenarios
    flatness: Singles  # block, lane: a row's mean weight, its largest being 1
    terms: Doubles
    unit: float  # no reward is larger in size
    budget: float
    error: float  # bounds the rounding in a plan's spending, shares, and objective / unit
    weight_error: float  # the part of that which comes from the adversary's weights
    limited: bool  # whether any site has limits on its dwellings
    scale: float  # a typical difference between rewards, to size first steps by
    competitors: int  # 1 if the last column stands for competitors, else 0


class _Survey(NamedTuple):
    best: Doubles  # by source: the largest nominal reward
    checksums: Doubles  # by column, of its utilities
    unit: float
    spread: float  # the mean deviation of a buyer's rewards


class Tables:
    """The arrays of one search.

    Attributes
    ----------
    columns
        The problem's column number for each of our sites.
    fixed, free
        The columns in every plan, and those to choose from, identical sites side by side.
    twin
        Per column, the first column that is identical to it.
    sizes
        How many free sites a plan may have.
    floor, ceiling
        Every plan scores between these.
    work
        Plans × blocks of rows: what trying every plan would take.
    """

    def __init__(self, problem: Problem, *, by_spending: bool = False) -> None:
        """Lay the problem out; if `by_spending`, to maximise minus the spending, unbudgeted."""
        required = problem.role == "required"
        self.columns = np.flatnonzero(required | (problem.role == "candidate"))
        self.exact = _exact(problem, self.columns, by_spending)
        survey = _survey(self.exact)
        self.approx = _approx(self.exact, survey)
        required = required[self.columns]
        self.fixed = np.flatnonzero(required)
        room = problem.max_sites - self.fixed.size
        free = np.flatnonzero(~required)
        self.sizes = range(0 if self.fixed.size else 1, min(room, free.size) + 1)
        cheapest = _cheapest(self.exact, self.columns.size, self.fixed)
        if cheapest > self.exact.budget * (1 + DOUBLE_MARGIN):
            self.sizes = range(0)
        if len(self.exact.terms) > self.columns.size:
            self.fixed = np.append(self.fixed, self.columns.size)
        self.twin = _twins(self.exact, free, survey.checksums)
        self.free = free[np.argsort(self.twin[free], kind="stable")]
        self.longest = self.fixed.size + max(self.sizes, default=0)
        # No adversary's weights add up to more than 2, and the nominal ones are open to it.
        self.floor = -3 * self.approx.unit + float(self.exact.terms[:, BONUS].sum())
        harm = _top(self.exact, self.exact.swing * np.abs(survey.best))
        self.ceiling = float(survey.best @ self.exact.demand) - harm + DOUBLE_MARGIN * survey.unit
        # Where there are over 40 sizes, the first 40 already make far too many plans to try.
        plans = sum(math.comb(free.size, size) for size in self.sizes[:40])
        self.work = plans * len(self.approx.demand)


def spending_unit(problem: Problem) -> float:
    """Return the amount that `least_spending` counts as 1: the least that a site costs, 0 aside."""
    ours = (problem.role == "required") | (problem.role == "candidate")
    alone = problem.cost[ours] * problem.demand.sum() + problem.fixed_cost[ours]
    largest = float(alone.max()) or 1.0
    return max(float(alone.min(where=alone > 0, initial=largest)), _LEAST_SPENDING_UNIT * largest)


def _cheapest(exact: Exact, ours: int, required: Integers) -> float:
    """Return what no plan can spend less than: every buyer is housed at the lowest cost."""
    if exact.budget == math.inf:
        return 0.0
    fees = exact.terms[required, FEE].sum() if required.size else exact.terms[:ours, FEE].min()
    return float(fees + exact.terms[:, COST].min() * (1 + _top(exact, exact.swing)))


def _top(exact: Exact, harms: Doubles) -> float:
    """Add up the Γ largest harms that uncertain demand can do."""
    if exact.model != DEMAND:
        return 0.0
    whole, ranked = int(exact.gamma), np.sort(harms)[::-1]
    return float(ranked[:whole].sum() + ranked[whole : whole + 1].sum() * (exact.gamma - whole))


def _exact(problem: Problem, columns: Integers, by_spending: bool) -> Exact:
    competitors = np.flatnonzero(problem.role == "competitor")
    sources = np.argsort(-problem.demand, kind="stable")[: np.count_nonzero(problem.demand)]
    buyers, ours = float(problem.demand.sum()), slice(columns.size)
    layers = [problem.utility, *(problem.scenarios[s] for s in SCENARIOS if problem.scenarios)]
    layers = [np.ascontiguousarray(layer).view() for layer in layers]
    for layer in layers:
        layer.flags.writeable = False  # An unpickled one is not, and would compile anew.

    dearest = float(problem.cost[columns].max()) or 1.0
    terms = np.zeros((columns.size + bool(competitors.size), REWARD + 1))
    terms[:, MOST] = np.inf
    terms[ours, COST] = problem.cost[columns] / dearest
    terms[ours, FEE] = problem.fixed_cost[columns] / (dearest * buyers)
    terms[ours, LEAST] = problem.min_dwellings[columns] * ((1 - FIT_TOLERANCE) / buyers)
    terms[ours, MOST] = problem.capacity[columns] * ((1 + FIT_TOLERANCE) / buyers)
    budget = math.inf if by_spending or problem.budget is None else problem.budget

    by_utility = not by_spending and problem.objective != "sales"
    rivals = np.zeros((2, len(layers), sources.size))
    for scenario, layer in enumerate(layers if competitors.size else []):
        rivals[:, scenario] = _merged(layer[np.ix_(sources, competitors)])
    rivals[1] *= by_utility
    terms[ours, REWARD] = 1.0
    if by_spending:
        terms[ours, REWARD] = problem.cost[columns] * (-buyers / spending_unit(problem))
        terms[ours, BONUS] = -problem.fixed_cost[columns] / spending_unit(problem)
    return Exact(
        tuple(layers * 3)[:3],
        sources,
        columns,
        rivals,
        by_utility,
        problem.demand[sources] / buyers,
        demand_swing(problem)[sources] / buyers,
        terms,
        *_uncertainty(problem, sources.size),
        budget * (1 + FIT_TOLERANCE) / (dearest * buyers),
    )


def _merged(utility: Doubles) -> tuple[Doubles, Doubles]:
    """Return the utility that draws as many buyers as several sites, and what those buyers get."""
    top = utility.max(axis=1)
    with np.errstate(under="ignore"):
        weight = np.exp(utility - top[:, None])
        mass = weight.sum(axis=1)
        return top + np.log(mass), (weight * utility).sum(axis=1) / mass


def _uncertainty(problem: Problem, sources: int) -> tuple[int, float, float]:
    if problem.uncertainty is None:
        return NOMINAL, 0.0, 0.0
    gamma = problem.uncertainty.gamma
    if isinstance(gamma, Mapping):
        distance, price = (float(min(gamma[name], sources)) for name in SCENARIOS)
        return PER_SCENARIO, distance, price
    model = DEMAND if isinstance(problem.uncertainty, DemandUncertainty) else PREFERENCE
    return model, float(min(gamma, sources)), 0.0


def _pieces(exact: Exact) -> Iterator[tuple[int, slice, Doubles, Doubles]]:
    """Yield a scenario, some sources, and their utilities and rewards by source and column."""
    step = _PIECE // len(exact.terms) + 1
    for scenario in range(exact.rivals.shape[1]):
        for start in range(0, exact.sources.size, step):
            rows = slice(start, min(start + step, exact.sources.size))
            utility = exact.layers[scenario][exact.sources[rows]].take(exact.columns, axis=1)
            flat = np.broadcast_to(exact.terms[: exact.columns.size, REWARD], utility.shape)
            reward = utility if exact.by_utility else flat
            if len(exact.terms) > exact.columns.size:
                utility = np.column_stack([utility, exact.rivals[0, scenario, rows]])
                reward = np.column_stack([reward, exact.rivals[1, scenario, rows]])
            yield scenario, rows, utility, reward


def _survey(exact: Exact) -> _Survey:
    best, checksums, unit, spread = np.empty(exact.sources.size), np.zeros(len(exact.terms)), 0, 0
    for scenario, rows, utility, reward in _pieces(exact):
        checksums += utility.sum(axis=0)
        unit = max(unit, reward.max(), -reward.min())
        if scenario == 0:
            best[rows] = reward.max(axis=1)
            spread += reward.std(axis=1) @ exact.demand[rows]
    return _Survey(best, checksums, float(unit) or 1.0, float(spread))


def _approx(exact: Exact, survey: _Survey) -> Approx:
    columns, (_, scenarios, sources), unit = len(exact.terms), exact.rivals.shape, survey.unit
    blocks = -(-sources // WIDTH)
    weight, gain = zero_vectors(2, columns, scenarios, blocks).reshape(2, columns, scenarios, -1)
    weight[:, :, sources:] = 1
    flatness = zero_vectors(scenarios * blocks)
    for scenario, rows, utility, reward in _pieces(exact):
        lag = utility - utility.max(axis=1, keepdims=True)
        kept = np.exp(np.maximum(lag, _FLOOR)).astype(np.float32)
        flatness.reshape(scenarios, -1)[scenario, rows] = kept.mean(axis=1)
        with np.errstate(under="ignore"):
            scaled = reward / unit
            if lag.min() < _FLOOR:
                tiny = kept < TINY
                best = scaled.max(axis=1, where=tiny, initial=-1, keepdims=True)
                np.copyto(scaled, best, where=tiny)
            weight[:, scenario, rows], gain[:, scenario, rows] = kept.T, (scaled * kept).T
    demand = zero_vectors(scenarios * blocks)
    demand.reshape(-1)[:sources] = exact.demand
    terms = exact.terms
    weight_error = 0.0 if exact.model == NOMINAL else 2 * ROUNDING / LEAST_STEP
    return Approx(
        weight.reshape(columns, -1, WIDTH),
        gain.reshape(columns, -1, WIDTH),
        demand,
        flatness,
        terms,
        unit,
        exact.budget,
        2 * ROUNDING * (scenarios * blocks + _OTHER_ROUNDINGS) + weight_error,
        weight_error,
        bool(terms[:, LEAST].any() or (terms[:, MOST] < 1).any()),
        survey.spread + _LEAST_UNIT * unit,
        columns - exact.columns.size,
    )


def _twins(exact: Exact, free: Integers, checksums: Doubles) -> Integers:
    twin = np.arange(len(exact.terms))
    if len(set(checksums.tolist())) == checksums.size:
        return twin
    _, group, sizes = np.unique(checksums[free], return_inverse=True, return_counts=True)
    seen: dict[bytes, int] = {}
    for site in free[sizes[group] > 1].tolist():
        utility = [layer[exact.sources, exact.columns[site]] for layer in exact.layers]
        key = hashlib.sha256(np.concatenate([*utility, exact.terms[site]]).tobytes()).digest()
        twin[site] = seen.setdefault(key, site)
    return twin
