"""Single precision never makes a bound fall below an exact value."""

import math

import numpy as np
import pytest

from nhlp_geo.model import Problem, evaluate
from nhlp_geo.solvers.search import search
from nhlp_geo.solvers.search.incumbents import Incumbents
from nhlp_geo.solvers.search.kernels.tables import Tables
from nhlp_geo.solvers.search.nodes import roots
from nhlp_geo.solvers.search.worker import Worker
from tests.solvers.search.problems import regional_problem

# Thousands of equal terms round the same way again and again: down for some counts, up for others.
MANY = range(30_000, 60_001, 5_000)


def alike(sources, utility, **rules):
    table = np.tile(utility, (sources, 1))
    return Problem(utility=table, demand=np.ones(sources), cost=[1, 1], max_sites=1, **rules)


@pytest.mark.parametrize("sources", MANY)
def test_a_slightly_better_plan_is_not_lost_in_a_long_sum(sources):
    outcome = search(alike(sources, [0.999997, 1]), time_limit=math.inf, strategy="enumerate")
    assert outcome.bound >= 1
    assert outcome.plans == [[1]]


@pytest.mark.parametrize("sources", MANY)
@pytest.mark.parametrize("rule", ["budget", "capacity", "min_dwellings"])
def test_a_limit_that_is_met_exactly_is_not_missed_in_a_long_sum(sources, rule):
    problem = alike(sources, [0, 1], **{rule: sources})
    assert search(problem, time_limit=math.inf, strategy="enumerate").plans == [[1]]


@pytest.mark.parametrize("model", ["demand", "preference"])
def test_the_rounded_adversary_is_no_harder_on_a_plan_than_its_worst_case(model):
    for seed in range(20):
        problem = regional_problem(seed, model=model, sources=16, sites=1, budget=None)
        tables = Tables(problem)
        worker = Worker(tables, Incumbents(tables, keep=1), bounded=False)
        worker.expand(roots(tables)[0])
        layers = [problem.utility, *problem.scenarios.values()]
        rewards = np.array([layer[tables.exact.sources, 0] for layer in layers])
        weighed = float(np.sum(worker.evaluator.adversary[0] * rewards))
        margin = tables.approx.weight_error * tables.approx.unit
        assert weighed + margin >= evaluate(problem, [0]).objective - 1e-14
