import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from nhlp_geo import InputError, NhlpError, Problem, lp_relaxation
from tests import oracle
from tests.solvers.milp.problems import hard


def relaxation_as_printed(problem):
    """Solve (11-17) written out row by row, unscaled, with each y between 0 and 1."""
    (n, m), u = problem.utility.shape, problem.utility
    columns = np.eye(m + n * m)
    y, x = columns[:m], columns[m:].reshape(n, m, -1)
    pairs = list(itertools.product(range(n), range(m)))
    rows = [
        (sum(problem.cost[j] * problem.demand[i] * x[i, j] for i, j in pairs), problem.budget),
        (y.sum(axis=0), problem.max_sites),
    ]
    for i, j in pairs:
        rows.append((x[i, j] - y[j], 0))
        rows += [
            (x[i, j] - math.exp(u[i, j] - u[i, k]) * x[i, k] + y[j] + y[k], 2)
            for k in range(m)
            if k != j
        ]
    gain = sum(u[i, j] * problem.demand[i] * x[i, j] for i, j in pairs) / problem.demand.sum()
    result = linprog(-gain, *zip(*rows, strict=True), x.sum(axis=1), np.ones(n), bounds=(0, 1))
    return -result.fun


def test_it_is_that_of_the_papers_own_rows(solver):
    for seed in range(8):
        problem = oracle.random_problem(seed, model="nominal", budget="tight", sources=4, sites=6)
        problem = problem.replace(demand=problem.demand + 1e-3, budget=problem.budget * 1.01)
        value = lp_relaxation(problem, method=solver)
        assert value == pytest.approx(relaxation_as_printed(problem), abs=1e-6), seed


@pytest.mark.parametrize("model", oracle.MODELS)
def test_it_is_never_below_the_optimum(solver, model):
    excess = []
    for seed in range(12):
        problem = oracle.random_problem(seed, model=model, rules=seed % 2 == 1, budget="loose")
        if (optimum := oracle.optimum(problem)) > -math.inf:
            excess.append(lp_relaxation(problem, method=solver, time_limit=None) - optimum)
    assert min(excess) > -1e-7
    assert max(excess) > 0.01


def test_it_is_minus_infinity_where_no_mix_of_sites_fits(solver):
    problem = Problem(utility=[[0, 1]], demand=[1], cost=[2, 3], max_sites=2, budget=1)
    assert lp_relaxation(problem, method=solver) == -math.inf


def test_an_unfinished_relaxation_gives_no_value():
    with pytest.raises(NhlpError, match="not solved in 0 s"):
        lp_relaxation(hard(20, 16), time_limit=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cplex"}, "Choose from: highs, gurobi"),
        ({"time_limit": -1}, "time_limit must be at least 0"),
        ({"time_limit": "1 min"}, "time_limit must be a finite number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lp_relaxation(hard(2, 2), **options)
