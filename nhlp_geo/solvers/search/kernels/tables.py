"""A problem laid out for the kernels.

All models become one. A *row* is a source under one scenario. A plan gives each row a mean reward
and a mean cost, and an adversary weighs the rows: one way for the objective, another for spending.
Excluded sites and sources without buyers are left out, and the competitors become one last column.
"""

import math
from collections.abc import Mapping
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
COST, FEE, BONUS, LEAST, MOST = range(5)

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
_LEAST_UNIT = 1e-3
# About this many sites are enough to tell a typical difference between rewards.
_SAMPLE = 200


class Exact(NamedTuple):
    """The problem in double precision, per buyer, with costs as fractions of the dearest."""

    utility: Doubles  # column, scenario, source
    reward: Doubles  # likewise
    demand: Doubles
    swing: Doubles
    terms: Doubles  # by column: cost, fixed cost, addition to the objective, limits on dwellings
    model: int
    gamma: float  # for the distance scenario, if each has its own
    gamma_price: float
    budget: float


class Approx(NamedTuple):
    """The problem in single precision, for estimates that never understate a plan."""

    weight: Singles  # column, block of rows, lane
    gain: Singles  # weight × reward / unit
    demand: Singles  # block, lane: zero in the rows of the two scenarios
    terms: Doubles
    unit: float  # no reward is larger in size
    budget: float
    error: float  # bounds the rounding in a plan's spending, shares, and objective / unit
    weight_error: float  # the part of that which comes from the adversary's weights
    limited: bool  # whether any site has limits on its dwellings
    scale: float  # a typical difference between rewards, to size first steps by
    competitors: int  # 1 if the last column stands for competitors, else 0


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
        self.approx = _rough(self.exact, self.columns.size)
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
        self.twin = _twins(self.exact, free)
        self.free = free[np.argsort(self.twin[free], kind="stable")]
        self.longest = self.fixed.size + max(self.sizes, default=0)
        # No adversary's weights add up to more than 2, and the nominal ones are open to it.
        self.floor = -3 * self.approx.unit + float(self.exact.terms[:, BONUS].sum())
        self.ceiling = _ceiling(self.exact) + DOUBLE_MARGIN * self.approx.unit
        # Where there are over 40 sizes, the first 40 already make far too many plans to try.
        plans = sum(math.comb(free.size, size) for size in self.sizes[:40])
        self.work = plans * len(self.approx.demand)


def spending_unit(problem: Problem) -> float:
    """Return the amount that `least_spending` counts as 1: about what the cheapest site costs."""
    ours = (problem.role == "required") | (problem.role == "candidate")
    alone = problem.cost[ours] * problem.demand.sum() + problem.fixed_cost[ours]
    return max(float(alone.min()), _LEAST_UNIT * float(alone.max())) or 1.0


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


def _ceiling(exact: Exact) -> float:
    """Give each source its best site."""
    best = exact.reward[:, 0].max(axis=0)
    return float(best @ exact.demand) - _top(exact, exact.swing * np.abs(best))


def _exact(problem: Problem, columns: Integers, by_spending: bool) -> Exact:
    competitors = np.flatnonzero(problem.role == "competitor")
    sources = np.flatnonzero(problem.demand)
    buyers = float(problem.demand.sum())
    layers = [problem.utility, *(problem.scenarios[s] for s in SCENARIOS if problem.scenarios)]
    ours = slice(columns.size)
    utility = np.empty((columns.size + bool(competitors.size), len(layers), sources.size))
    for scenario, layer in enumerate(layers):
        utility[ours, scenario] = layer.T[columns[:, None], sources]

    dearest = float(problem.cost[columns].max()) or 1.0
    terms = np.zeros((len(utility), 5))
    terms[:, MOST] = np.inf
    terms[ours, COST] = problem.cost[columns] / dearest
    terms[ours, FEE] = problem.fixed_cost[columns] / (dearest * buyers)
    terms[ours, LEAST] = problem.min_dwellings[columns] * ((1 - FIT_TOLERANCE) / buyers)
    terms[ours, MOST] = problem.capacity[columns] * ((1 + FIT_TOLERANCE) / buyers)
    budget = math.inf if by_spending or problem.budget is None else problem.budget

    their_reward = None
    if competitors.size:
        theirs = np.array([layer.T[competitors[:, None], sources] for layer in layers])
        utility[-1], their_reward = _merged(theirs)
    reward = utility
    if by_spending or problem.objective == "sales":
        reward = np.zeros_like(utility)
        reward[ours] = 1.0
        if by_spending:
            reward[ours] = problem.cost[columns, None, None] * (-buyers / spending_unit(problem))
            terms[ours, BONUS] = -problem.fixed_cost[columns] / spending_unit(problem)
    elif their_reward is not None:
        reward = utility.copy()
        reward[-1] = their_reward
    return Exact(
        utility,
        reward,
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


def _rough(exact: Exact, ours: int) -> Approx:
    columns, scenarios, sources = exact.utility.shape
    blocks = -(-sources // WIDTH)
    unit = max(float(exact.reward.max()), -float(exact.reward.min())) or 1.0
    weight, gain = zero_vectors(2, columns, scenarios, blocks).reshape(2, columns, scenarios, -1)
    weight[:, :, sources:] = 1
    for scenario in range(scenarios):
        kept = weight[:, scenario, :sources]
        # One scratch table serves every step: it may take hundreds of megabytes.
        scratch = exact.utility[:, scenario] - exact.utility[:, scenario].max(axis=0)
        floored = scratch.min() < _FLOOR
        kept[:] = np.exp(np.maximum(scratch, _FLOOR, out=scratch), out=scratch)
        with np.errstate(under="ignore"):
            reward = np.divide(exact.reward[:, scenario], unit, out=scratch)
            if floored:
                tiny = kept < TINY
                np.copyto(reward, reward.max(axis=0, where=tiny, initial=-1), where=tiny)
            gain[:, scenario, :sources] = np.multiply(reward, kept, out=scratch)
    demand = zero_vectors(scenarios * blocks)
    demand.reshape(-1)[:sources] = exact.demand
    terms = exact.terms
    sample = exact.reward[::-1, 0][:: 1 + columns // _SAMPLE]
    weight_error = 0.0 if exact.model == NOMINAL else 2 * ROUNDING / LEAST_STEP
    return Approx(
        weight.reshape(columns, -1, WIDTH),
        gain.reshape(columns, -1, WIDTH),
        demand,
        terms,
        unit,
        exact.budget,
        2 * ROUNDING * (scenarios * blocks + _OTHER_ROUNDINGS) + weight_error,
        weight_error,
        bool(terms[:, LEAST].any() or (terms[:, MOST] < 1).any()),
        float(sample.std(axis=0) @ exact.demand) + _LEAST_UNIT * unit,
        columns - ours,
    )


def _twins(exact: Exact, free: Integers) -> Integers:
    twin = np.arange(len(exact.terms))
    checksums = exact.utility.reshape(twin.size, -1).sum(axis=1)[free].tolist()
    if len(set(checksums)) < len(checksums):
        seen: dict[tuple[bytes, bytes], int] = {}
        for site in free.tolist():
            key = exact.utility[site].tobytes(), exact.terms[site].tobytes()
            twin[site] = seen.setdefault(key, site)
    return twin
