"""Score a plan exactly, as `evaluate` does, and keep one thread's best plans."""

import math
from typing import NamedTuple, cast

import numpy as np

from nhlp_geo.solvers.search.kernels.adversary import worst_case
from nhlp_geo.solvers.search.kernels.simd import (
    WIDTH,
    Doubles,
    Integers,
    Singles,
    subroutine,
    zero_vectors,
)
from nhlp_geo.solvers.search.kernels.tables import (
    BONUS,
    COST,
    FEE,
    LEAST,
    MOST,
    REWARD,
    Exact,
    Tables,
)

#: Objectives are rounded to a multiple of this, so that rounding errors do not break ties.
TIE = 2.0**-30
# Beyond this, a double is already a multiple of TIE.
_COARSE = 1e9
#: The entries of `Evaluator.signals`: the objective that a plan must reach, and "stop now".
CUTOFF, STOP = range(2)
#: The two things on which an adversary acts. NumPy integers spare Numba a compilation for each.
OBJECTIVE, SPENDING = cast(list[int], list(np.arange(2)))


class Evaluator(NamedTuple):
    """One thread's working memory for exact scores, and its best plans."""

    signals: Doubles  # shared by all threads
    values: Doubles  # of the best plans met, best first; minus infinity where there is none
    plans: Integers  # a row each: the number of columns, then the columns; the last row is scratch
    adversary: Singles  # row weights for the objective and for spending: the last plan's worst
    means: Doubles  # rewards, costs, then scratch; by scenario and source
    work: Doubles
    order: Integers
    shares: Doubles


def new_evaluator(tables: Tables, signals: Doubles, keep: int) -> Evaluator:
    """Set up an evaluator that keeps `keep` plans."""
    _, scenarios, sources = tables.exact.rivals.shape
    blocks = len(tables.approx.demand)
    adversary = zero_vectors(2, blocks)
    adversary[:] = tables.approx.demand
    return Evaluator(
        signals,
        np.full(keep, -np.inf),
        np.zeros((keep + 1, tables.longest + 1), np.int64),
        adversary,
        np.zeros((3, scenarios, blocks // scenarios * WIDTH)),
        np.zeros((5, sources)),
        np.zeros(sources, np.int64),
        np.zeros((2, tables.longest + 1)),
    )


@subroutine
def cutoff(evaluator: Evaluator) -> float:
    """Return the objective below which a plan cannot be among the best, even by a tie."""
    shared, own = evaluator.signals[CUTOFF], evaluator.values[evaluator.values.size - 1]
    return float(shared if shared > own else own) - TIE


@subroutine
def _row_means(exact: Exact, plan: Integers, means: Doubles, shares: Doubles) -> None:
    """Write each row's mean reward and cost, and in ``shares[1]`` what each site sells."""
    size = plan[0]
    for slot in range(1, size + 1):
        shares[1, slot] = 0.0
    ours = size - (len(exact.terms) - exact.columns.size)  # The competitors stand last.
    for scenario in range(exact.rivals.shape[1]):
        layer = exact.layers[scenario]
        for i in range(exact.demand.size):
            top = shares[0, size] = exact.rivals[0, scenario, i] if ours < size else -math.inf
            for slot in range(1, ours + 1):
                utility = shares[0, slot] = layer[exact.sources[i], exact.columns[plan[slot]]]
                top = utility if utility > top else top
            mass = reward = cost = 0.0
            for slot in range(1, size + 1):
                each = shares[0, slot] if exact.by_utility else exact.terms[plan[slot], REWARD]
                weight = shares[0, slot] = math.exp(shares[0, slot] - top)
                mass += weight
                reward += weight * (each if slot <= ours else exact.rivals[1, scenario, i])
                cost += weight * exact.terms[plan[slot], COST]
            means[0, scenario, i], means[1, scenario, i] = reward / mass, cost / mass
            if scenario == 0:
                for slot in range(1, size + 1):
                    shares[1, slot] += shares[0, slot] * (exact.demand[i] / mass)


@subroutine
def _keep(values: Doubles, plans: Integers, value: float) -> None:
    """Rank the scratch plan: by value, then fewest sites, then lowest columns."""
    keep, width = values.size, plans.shape[1]
    place = keep
    while place > 0 and values[place - 1] <= value:
        if values[place - 1] == value:
            slot = 0
            while slot < width and plans[place - 1, slot] == plans[keep, slot]:
                slot += 1
            if slot == width:
                return
            if plans[place - 1, slot] < plans[keep, slot]:
                break
        place -= 1
    for row in range(keep - 1, place - 1, -1):
        values[row] = values[row - 1] if row > place else value
        for slot in range(width):
            plans[row, slot] = plans[row - 1 if row > place else keep, slot]


@subroutine
def reply(exact: Exact, evaluator: Evaluator, side: int, step: float) -> float:
    """Return the worst case of the evaluator's mean rewards or mean costs.

    The evaluator's adversary moves the fraction `step` of the way toward that worst case.
    """
    means, weights = evaluator.means[side], evaluator.means[2]
    value = worst_case(exact, means, 2.0 * side - 1, weights, evaluator.work, evaluator.order)
    blocks = weights.shape[1] // WIDTH
    for scenario in range(weights.shape[0]):
        for block in range(blocks):
            for lane in range(WIDTH):
                kept = (1 - step) * evaluator.adversary[side, scenario * blocks + block, lane]
                new = step * weights[scenario, block * WIDTH + lane]
                evaluator.adversary[side, scenario * blocks + block, lane] = kept + new
    return value


@subroutine
def evaluate_plan(
    exact: Exact, evaluator: Evaluator, sites: Integers, size: int
) -> tuple[float, float]:
    """Return the objective of ``sites[:size]``, and by how much it breaks the rules.

    A plan that breaks none is kept if it is among this thread's best. The adversary becomes
    this plan's worst case, which is likely to be hard on the next plan too.
    """
    plan = evaluator.plans[evaluator.values.size]
    for slot in range(plan.size):
        plan[slot] = 0 if slot else size
    for slot in range(size):
        place = slot + 1
        while place > 1 and plan[place - 1] > sites[slot]:
            plan[place] = plan[place - 1]
            place -= 1
        plan[place] = sites[slot]
    _row_means(exact, plan, evaluator.means, evaluator.shares)
    value, excess = reply(exact, evaluator, OBJECTIVE, 1.0), 0.0
    spending = reply(exact, evaluator, SPENDING, 1.0) if exact.budget < math.inf else 0.0
    for slot in range(1, size + 1):
        terms, sold = exact.terms[plan[slot]], evaluator.shares[1, slot]
        value += terms[BONUS]
        spending += terms[FEE]
        excess += sold - terms[MOST] if sold > terms[MOST] else 0.0
        excess += terms[LEAST] - sold if sold < terms[LEAST] else 0.0
    excess += spending - exact.budget if spending > exact.budget else 0.0
    if excess == 0:
        rounded = np.rint(value / TIE) * TIE if abs(value) < _COARSE else value
        _keep(evaluator.values, evaluator.plans, rounded)
    return value, excess
