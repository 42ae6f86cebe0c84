"""A search that finishes gives the brute force's answer, and always the same one."""

import math

import numpy as np
import pytest

from nhlp_geo.model import Problem, evaluate
from nhlp_geo.solvers.search import frontier, least_spending, search, worker
from tests import oracle
from tests.solvers.search.problems import regional_problem, worths

STRATEGIES = ("enumerate", "branch")


def solved(problem, **options):
    outcome = search(problem, time_limit=math.inf, **options)
    assert outcome.stopped_by is None
    return outcome


@pytest.mark.usefixtures("no_leaves")
@pytest.mark.parametrize("utilities", oracle.UTILITIES)
@pytest.mark.parametrize("model", oracle.MODELS)
def test_both_strategies_find_the_best_plans_of_the_brute_force(model, utilities):
    for seed in range(100, 120):
        problem = oracle.random_problem(seed, model=model, utilities=utilities, rules=seed % 4 > 0)
        ranking, keep = oracle.ranking(problem), (1, 1, 4, 200)[seed // 4 % 4]
        worth = {tuple(each.plan): each.objective for each in ranking}
        tried, branched = (solved(problem, strategy=each, keep=keep) for each in STRATEGIES)
        assert tried == branched
        found = [worth.pop(tuple(plan)) for plan in tried.plans]
        assert found == pytest.approx([each.objective for each in ranking[:keep]], rel=0, abs=2e-9)
        best = ranking[0].objective if ranking else -math.inf
        assert best <= tried.bound <= best + 1e-8


@pytest.mark.parametrize("stretch", [1, 8, 300])
@pytest.mark.parametrize("model", oracle.MODELS)
def test_branching_agrees_with_enumeration_on_larger_problems(model, stretch):
    rng = np.random.default_rng(stretch)
    plain = regional_problem(
        stretch,
        model=model,
        sources=30,
        sites=26,
        max_sites=4 if stretch > 100 else 5,
        stretch=stretch,
    )
    buyers, role = plain.demand.sum(), np.full(26, "candidate", dtype=object)
    role[[3, 8, 11, 20]] = "required", "excluded", "competitor", "competitor"
    limited = plain.replace(
        capacity=buyers * rng.uniform(0.25, 0.6, 26),
        min_dwellings=buyers * rng.uniform(0, 0.15, 26),
        fixed_cost=buyers * rng.uniform(0, 0.1, 26),
    )
    rivalled = limited.replace(role=role, objective="sales", budget=0.9 * plain.budget)
    for problem in (plain, limited, rivalled):
        tried, branched = (solved(problem, strategy=each, keep=5) for each in STRATEGIES)
        assert tried.plans
        assert tried == branched


@pytest.mark.parametrize("model", oracle.MODELS)
def test_the_ranking_is_that_of_evaluate(model):
    problem = regional_problem(2, model=model, sources=50, sites=10)
    worth = worths(problem)
    ranking = [list(plan) for plan in sorted(worth, key=worth.get, reverse=True)]
    assert solved(problem, keep=30).plans == ranking[:30]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_ties_go_to_the_fewest_sites_then_the_lowest_columns(strategy):
    problem = Problem(utility=[[0, 1, 1, 1]], demand=[5], cost=[1, 3, 2, 2], max_sites=3)
    expected = [[1], [2], [3], [1, 2], [1, 3], [2, 3], [1, 2, 3]]
    assert solved(problem, keep=7, strategy=strategy).plans == expected


@pytest.mark.usefixtures("no_leaves")
def test_tied_plans_rank_the_same_on_any_number_of_threads():
    """On a ring of evenly spaced buyers and sites, every rotation of a plan is worth the same."""
    angle = np.arange(24) * 2 * np.pi / 24
    utility = 2 * np.cos(angle[:, None] - angle)
    problem = Problem(utility=utility, demand=np.ones(24), cost=np.ones(24), max_sites=4)
    rotations = [[start + 6 * step for step in range(4)] for start in range(3)]
    for threads in (1, 2, 3, 8):
        assert solved(problem, strategy="branch", threads=threads, keep=3).plans == rotations


def test_a_vast_tie_does_not_need_trying():
    problem = Problem(utility=np.ones((40, 300)), demand=np.ones(40), cost=range(300), max_sites=9)
    assert search(problem, time_limit=20) == search(problem.replace(max_sites=1), time_limit=20)


def test_many_copies_of_each_site_do_not_need_trying():
    few = regional_problem(3, sources=20, sites=5, max_sites=6, budget=None)
    many, enough = (
        Problem(
            utility=np.tile(few.utility, copies),
            demand=few.demand,
            cost=np.tile(few.cost, copies),
            max_sites=6,
        )
        for copies in (100, 6)
    )
    assert search(many, time_limit=20) == solved(enough, strategy="enumerate")


def test_the_answer_stands_when_memory_forces_depth_first(monkeypatch):
    problem = regional_problem(4, sources=60, sites=70, max_sites=6)
    roomy = solved(problem, keep=3)
    monkeypatch.setattr(frontier, "_MEMORY", -1)
    assert solved(problem, keep=3) == roomy


@pytest.mark.parametrize("model", oracle.MODELS)
def test_least_spending_ignores_the_budget_and_obeys_the_other_rules(model):
    for seed in range(25):
        problem = oracle.random_problem(seed, model=model, rules=True, budget="impossible")
        amounts = [each.spending for each in oracle.ranking(problem.replace(budget=None))]
        outcome = least_spending(problem, time_limit=math.inf)
        assert -outcome.bound == pytest.approx(min(amounts, default=math.inf), rel=1e-8, abs=1e-2)
        found = [oracle.score(problem, plan).spending for plan in outcome.plans]
        assert found == pytest.approx(sorted(amounts)[:1], rel=1e-8, abs=1e-2)


@pytest.mark.parametrize("model", oracle.MODELS)
@pytest.mark.parametrize("equal_costs", [False, True])
def test_a_budget_just_too_small_is_proved_so_among_many_sites(model, equal_costs):
    problem = regional_problem(5, model=model, sources=40, sites=200, max_sites=7)
    problem = problem.replace(cost=np.full(200, 3.0)) if equal_costs else problem
    cheapest = least_spending(problem, time_limit=20)
    assert (cheapest.plans, cheapest.stopped_by) == ([[problem.cost.argmin()]], None)
    needed = evaluate(problem, cheapest.plans[0]).spending
    outcome = search(problem.replace(budget=needed * (1 - 1e-7)), time_limit=20)
    assert (outcome.plans, outcome.bound, outcome.stopped_by) == ([], -math.inf, None)


def test_limits_that_add_up_exactly_fit_and_those_just_short_are_refused_by_counting():
    even = Problem(utility=np.zeros((2, 3)), demand=[10, 20], cost=[1, 2, 3], max_sites=3)
    assert solved(even.replace(capacity=[10] * 3, min_dwellings=[10] * 3)).plans == [[0, 1, 2]]
    many = regional_problem(5, sources=40, sites=300, max_sites=8, stretch=10, budget=None)
    outcome = search(many.replace(capacity=[many.demand.sum() / 8.0001] * 300), time_limit=20)
    assert (outcome.plans, outcome.bound, outcome.stopped_by) == ([], -math.inf, None)


def test_an_overflow_in_the_bound_falls_back_on_trying_plans(monkeypatch):
    problem = regional_problem(8, sources=20, sites=25, max_sites=5)
    expected = solved(problem, strategy="branch", keep=3)
    monkeypatch.setattr(worker, "relax", lambda *_: math.nan)
    monkeypatch.setattr(worker.Worker, "compilations", lambda _: [])
    assert solved(problem, strategy="branch", keep=3) == expected
