import math

import numpy as np
import pytest

from nhlp_geo.errors import InputError
from nhlp_geo.model import DemandUncertainty
from nhlp_geo.model.allocation import (
    AllocationProblem,
    Quota,
    evaluate_allocation,
    flows,
    pressure,
)
from tests.model.allocation.reference import MODELS, random_problem, worth


def some_sizes(problem, seed):
    random = np.random.default_rng(seed)
    sizes = random.uniform(1, 40, 6) * np.r_[1, random.random(5) < 0.7]
    return sizes * (problem.role != "competitor")


SMALL = AllocationProblem(
    utility=np.log([[1, 0.5, 0.1, 1, 1], [0.25, 1, 0.2, 1, 1]]),
    demand=[1, 3],
    dwellings=30,
    capacity=[20, 20, 50, 20, 20],
    min_dwellings=5,
    cost=[2, 3, 9, 1, 1],
    fixed_cost=[7, 0, 9, 0, 1],
    role=["required", "candidate", "competitor", "excluded", "candidate"],
    max_sites=2,
    budget=90,
    quotas=[Quota("all", [0, 1, 2, 3, 4], most=40), Quota("first", [0], most=18)],
)


def test_by_hand():
    value = evaluate_allocation(SMALL, [10, 20, 0, 0, 0])
    assert value.access == pytest.approx([25, 32.5])
    assert value.objective == pytest.approx((math.log(25) + 3 * math.log(32.5)) / 4)
    assert (value.spending, value.feasible) == (87, True)


@pytest.mark.parametrize(
    ("sizes", "broken"),
    [
        ([10, 19, 0, 0, 0], {"dwellings": []}),
        ([0, 20, 0, 0, 10], {"required": [0]}),
        ([10, 0, 0, 20, 0], {"excluded": [3]}),
        ([9, 0, 0, 0, 21], {"capacity": [4]}),
        ([13, 13, 0, 0, 4], {"min_dwellings": [4], "max_sites": []}),
        ([19, 11, 0, 0, 0], {"quotas": [1]}),
        ([5, 25, 0, 0, 0], {"capacity": [1], "budget": []}),
    ],
)
def test_each_broken_rule_is_named(sizes, broken):
    assert evaluate_allocation(SMALL, sizes).violations == broken


@pytest.mark.parametrize(
    ("sizes", "message"),
    [([0] * 5, "no dwellings"), ([1] * 5, "site 2 a size of 0"), ([1, 2], "one number per site")],
)
def test_sizes_that_mean_nothing_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        evaluate_allocation(SMALL, sizes)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sharpness", [2, 400])
def test_the_worst_case_is_the_worst_vertex_of_the_set(model, sharpness):
    for seed in range(12):
        problem = random_problem(seed, model, sharpness=sharpness)
        sizes = some_sizes(problem, seed)
        assert evaluate_allocation(problem, sizes).objective == pytest.approx(worth(problem, sizes))


def test_if_all_buyers_may_vanish_the_worst_served_source_is_left():
    problem = SMALL.replace(uncertainty=DemandUncertainty(2, 1))
    value = evaluate_allocation(problem, [10, 20, 0, 0, 0])
    assert value.objective == pytest.approx(math.log(25))


@pytest.mark.parametrize("model", MODELS)
def test_pressure_is_the_nominal_gradient(model):
    for seed in range(10):
        problem = random_problem(seed, model)
        sizes, rivals = some_sizes(problem, seed), problem.role == "competitor"
        nominal, stock = problem.replace(uncertainty=None), sizes + rivals * problem.capacity
        slopes = [
            (worth(nominal, sizes + 1e-7 * s) - worth(nominal, sizes)) / 1e-7 for s in np.eye(6)
        ]
        found = pressure(problem, sizes)
        assert found == pytest.approx(np.array(slopes) * stock.sum(), rel=1e-4, abs=1e-5)
        assert found @ stock == pytest.approx(stock.sum())


@pytest.mark.parametrize("sharpness", [2, 8])
def test_flows_fill_each_site_house_each_source_and_keep_the_odds(sharpness):
    for seed in range(20):
        problem = random_problem(seed, sharpness=sharpness)
        sizes = some_sizes(problem, seed)
        stock = sizes + (problem.role == "competitor") * problem.capacity
        offered, table = flows(problem, sizes)
        assert sorted(offered) == np.flatnonzero(stock).tolist()
        assert table.sum(axis=0) == pytest.approx(stock[offered], rel=1e-12)
        shares = problem.demand / problem.demand.sum()
        assert table.sum(axis=1) == pytest.approx(shares * stock.sum(), rel=1e-6)
        scaling = np.log(table[shares > 0]) - problem.utility[shares > 0][:, offered]
        assert np.diff(np.diff(scaling, axis=0), axis=1) == pytest.approx(0, abs=1e-9)
