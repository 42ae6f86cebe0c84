"""The solver against enumeration of the open sets, each sized by SciPy."""

import math

import numpy as np
import pytest

from nhlp_geo.model.allocation import AllocationProblem, evaluate_allocation, rounded
from nhlp_geo.solvers.allocation import attempt_allocation, checked_allocation, solve_allocation
from nhlp_geo.solvers.allocation.sizing import Sizer
from nhlp_geo.solvers.dispatch import Effort
from tests.model.allocation.reference import MODELS, random_problem, ranking

ENDLESS = Effort(time_limit=None)


def check(problem):
    best, outcome = ranking(problem)[:1], attempt_allocation(problem, ENDLESS)
    if not best:
        assert (outcome.plans, outcome.bound) == ([], -math.inf)
        return False
    assert outcome.bound >= best[0] - 1e-7
    solution = checked_allocation(problem, outcome)
    assert (solution.status, solution.stopped_by, solution.gap) == ("optimal", None, 0)
    assert solution.objective == pytest.approx(best[0], abs=1e-4)
    assert rounded(problem, solution.sizes).sum() == problem.dwellings
    return True


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sharpness", [2, 6])
def test_the_optimum_is_found_and_proved_under_every_rule(model, sharpness):
    assert sum(check(random_problem(seed, model, sharpness=sharpness)) for seed in range(15)) > 7


@pytest.mark.parametrize("model", MODELS)
def test_branching_alone_finds_the_optimum(model, monkeypatch):
    """With no early plan to hide behind, a bound that is too low loses the optimum."""
    monkeypatch.setattr(Sizer, "round", lambda *_: None)
    assert sum(check(random_problem(seed, model)) for seed in range(20, 28)) > 3


@pytest.mark.parametrize("seed", range(4))
def test_with_many_sources_and_sites_that_replace_each_other(seed, monkeypatch):
    monkeypatch.setattr(Sizer, "improve", lambda *_: None)
    problem = random_problem(seed, sources=40, sites=12, sharpness=3)
    assert check(problem.replace(max_sites=3, role=None))


@pytest.mark.parametrize("model", MODELS)
def test_runners_up_are_the_best_other_open_sets(model):
    for seed in range(40, 46):
        problem = random_problem(seed, model)
        problem = problem.replace(min_dwellings=np.maximum(problem.min_dwellings, 1))
        plans = attempt_allocation(problem, ENDLESS, keep=5).plans
        found = [evaluate_allocation(problem, plan).objective for plan in plans]
        assert found == pytest.approx(ranking(problem)[:5], abs=1e-4)
        assert len({tuple(plan > 0) for plan in plans}) == len(plans)


def test_with_no_least_size_a_runner_up_builds_a_dwelling_at_each_site():
    problem = AllocationProblem(utility=[[0, -1, -2]], demand=[1], dwellings=10, capacity=None)
    outcome = attempt_allocation(problem, ENDLESS, keep=3)
    assert np.array(outcome.plans) == pytest.approx(np.array([[10, 0, 0], [9, 1, 0], [9, 0, 1]]))
    assert outcome.bound == pytest.approx(math.log(10), abs=1e-4)


def test_sources_that_each_see_one_site_get_dwellings_in_proportion():
    problem = AllocationProblem(
        utility=np.where(np.eye(3), 0, -800), demand=[1, 3, 6], dwellings=50, capacity=None
    )
    solution = solve_allocation(problem, ENDLESS)
    assert solution.sizes == pytest.approx([5, 15, 30], abs=1e-3)
    assert (solution.selected, solution.status) == ([0, 1, 2], "optimal")


@pytest.mark.parametrize(
    "rules",
    [
        {"capacity": [10, 20, 30, 40, 0, 0]},
        {"capacity": 25, "min_dwellings": 25},
        {"capacity": 50, "max_sites": 2},
        {"capacity": 60, "cost": [1, 2, 3, 4, 5, 6], "budget": 140},
        {"capacity": 60, "cost": [7] * 6, "budget": 700},
        {"max_sites": 1},
    ],
)
def test_rules_that_leave_no_room_to_spare(rules):
    for seed in range(4):
        base = random_problem(seed)
        given = {"utility": base.utility, "demand": base.demand, "capacity": None} | rules
        assert check(AllocationProblem(dwellings=100, **given))
