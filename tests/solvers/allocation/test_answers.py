"""The solver against enumeration of the open sets, each sized by SciPy."""

import math

import numpy as np
import pytest

from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty
from nhlp_geo.model.allocation import AllocationProblem, Quota, evaluate_allocation, rounded
from nhlp_geo.solvers.allocation import attempt_allocation, checked_allocation, solve_allocation
from nhlp_geo.solvers.allocation.sizing import Sizer
from nhlp_geo.solvers.dispatch import Effort
from tests.model.allocation.reference import MODELS, random_problem, ranking

ENDLESS = Effort(time_limit=None)
UNCERTAINTIES = {
    "nominal": None,
    "demand": DemandUncertainty(1.5, 0.4),
    "preference": PreferenceUncertainty(2),
}


def check(problem):
    best, outcome = ranking(problem)[:1], attempt_allocation(problem, ENDLESS)
    if not best:
        assert (outcome.plans, outcome.bound) == ([], -math.inf)
        return False
    assert outcome.bound >= best[0] - 1e-7
    solution = checked_allocation(problem, outcome)
    assert (solution.status, solution.stopped_by, solution.gap) == ("optimal", None, 0)
    assert solution.objective == pytest.approx(best[0], abs=1e-4)
    whole = rounded(problem, solution.sizes)
    assert whole.sum() == problem.dwellings
    opened = solution.selected
    least, most = np.ceil(problem.min_dwellings[opened]), np.floor(problem.capacity[opened])
    if (least <= most).all() and least.sum() <= problem.dwellings <= most.sum():
        assert ((least <= whole[opened]) & (whole[opened] <= most)).all()
    assert not np.delete(whole, opened).any()
    return True


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sharpness", [2, 6])
def test_the_optimum_is_found_and_proved_under_every_rule(model, sharpness):
    seeds = range(6 if sharpness == 2 else 4)
    assert sum(check(random_problem(seed, model, sharpness=sharpness)) for seed in seeds) > 1


RULES = {
    "capacity": lambda top, _: {"capacity": np.where(top, 12, 100)},
    "least size": lambda top, _: {"min_dwellings": 45},
    "number of sites": lambda top, _: {"max_sites": 1},
    "budget": lambda top, _: {"cost": 1 + top, "budget": 112},
    "fixed cost": lambda top, _: {"cost": np.ones(4), "fixed_cost": 9 + top, "budget": 118.5},
    "required": lambda _, last: {
        "role": np.where(last, "required", "candidate"),
        "min_dwellings": 60 * last,
    },
    "excluded": lambda top, _: {"role": np.where(top, "excluded", "candidate")},
    "competitor": lambda top, _: {"role": np.where(top, "competitor", "candidate")},
    "least quota": lambda _, last: {"quotas": [Quota("a", np.flatnonzero(last), 60)]},
    "most quota": lambda top, _: {"quotas": [Quota("a", np.flatnonzero(top), most=12)]},
}


@pytest.mark.parametrize("model", MODELS[:3])
def test_each_rule_alone_changes_the_optimum_as_enumeration_says(model):
    drawn = random_problem(5, model, sources=3, sites=4, sharpness=4)
    free = AllocationProblem(
        utility=drawn.utility + 6 * np.eye(3, 4),
        demand=[10, 12, 15],
        dwellings=100,
        capacity=100,
        uncertainty=UNCERTAINTIES[model],
        scenarios={name: table + 6 * np.eye(3, 4) for name, table in drawn.scenarios.items()},
    )
    best = solve_allocation(free, ENDLESS)
    top, last = (np.arange(4) == pick(best.sizes) for pick in (np.argmax, np.argmin))
    for name, rule in RULES.items():
        problem = free.replace(**rule(top, last))
        assert check(problem), name
        assert abs(solve_allocation(problem, ENDLESS).objective - best.objective) > 1e-3, name


@pytest.mark.parametrize("model", MODELS)
def test_branching_alone_finds_the_optimum(model, monkeypatch):
    """With no early plan to hide behind, a bound that is too low loses the optimum."""
    monkeypatch.setattr(Sizer, "round", lambda *_: None)
    assert sum(check(random_problem(seed, model)) for seed in range(20, 26)) > 2


@pytest.mark.parametrize("seed", range(2))
def test_with_many_sources_and_sites_that_replace_each_other(seed, monkeypatch):
    monkeypatch.setattr(Sizer, "improve", lambda *_: None)
    problem = random_problem(seed, sources=40, sites=12, sharpness=3)
    assert check(problem.replace(max_sites=3, role=None))


@pytest.mark.parametrize("model", MODELS)
def test_runners_up_are_the_best_other_open_sets(model):
    for seed in range(40, 42):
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


def test_asking_for_more_plans_than_fit_does_not_try_every_open_set():
    drawn = random_problem(0, sources=10, sites=40)
    problem = AllocationProblem(
        utility=drawn.utility,
        demand=drawn.demand,
        dwellings=100,
        capacity=10,
        min_dwellings=10,
        cost=np.r_[np.ones(9), 2, 2, np.full(29, 4)],
        budget=110,
    )
    outcome = attempt_allocation(problem, Effort(), keep=5)
    assert (len(outcome.plans), outcome.stopped_by) == (2, None)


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
        {"capacity": 60, "cost": 0.1 * np.arange(1, 7) * 3001 / np.arange(1, 7), "budget": 30010},
        {"capacity": 30, "quotas": [Quota("a", [j], most=18 + 4 * j) for j in range(6)]},
        {"max_sites": 1},
    ],
)
def test_rules_that_leave_no_room_to_spare(rules):
    for seed in range(2):
        base = random_problem(seed)
        given = {"utility": base.utility, "demand": base.demand, "capacity": None} | rules
        assert check(AllocationProblem(dwellings=100, **given))
