"""Every method against a brute force that lists the adversary's moves too."""

import math
from collections import Counter
from functools import cache

import pytest

from nhlp_geo import InfeasibleError, InputError, solve
from tests import oracle

SEARCHES = ("auto", "search")
SEEDS = 50
GUROBI_SEEDS = 12


@cache
def case(seed, **kind):
    problem = oracle.random_problem(seed, **kind)
    return problem, oracle.optimum(problem)


def mixed_cases(model, rules):
    first = 1000 * oracle.MODELS.index(model) + 500 * rules
    return {seed: case(seed, model=model, rules=rules) for seed in range(first, first + SEEDS)}


def check(method, seed, problem, optimum):
    """Hold one answer against the brute force."""
    if optimum == -math.inf:
        with pytest.raises(InfeasibleError, match="No plan fits"):
            solve(problem, method=method, threads=1)
        return
    found = solve(problem, method=method, threads=1)
    scored, where = oracle.score(problem, found.selected), (method, seed, found)
    assert not scored.broken, where
    assert (found.status, found.gap, found.stopped_by) == ("optimal", 0, None), where
    assert scored.objective == pytest.approx(optimum, abs=1e-6), where
    assert found.objective == pytest.approx(scored.objective, abs=1e-9), where
    assert found.spending == pytest.approx(scored.spending, rel=1e-9), where
    assert found.bound == pytest.approx(optimum, abs=1e-6), where


@pytest.mark.parametrize("rules", [False, True], ids=["plain", "rules"])
@pytest.mark.parametrize("model", oracle.MODELS)
class TestMixedProblems:
    @pytest.mark.parametrize("method", [*SEARCHES, "highs", "gurobi"])
    def test_the_optimum_is_found_and_proved(self, method, model, rules):
        cases = list(mixed_cases(model, rules).items())
        if method == "gurobi":
            pytest.importorskip("gurobipy")
            cases = cases[:GUROBI_SEEDS]
        for seed, (problem, optimum) in cases:
            check(method, seed, problem, optimum)

    def test_they_include_the_hard_kinds(self, model, rules):
        seen = Counter()
        for problem, optimum in mixed_cases(model, rules).values():
            feasible = optimum > -math.inf
            seen["infeasible"] += not feasible
            seen["negative"] += feasible and optimum < 0
            seen["tight"] += feasible and optimum < oracle.optimum(problem.replace(budget=None))
        assert min(seen.values()) >= 2, seen


@pytest.mark.parametrize("rule", oracle.RULES)
def test_the_search_and_the_milp_agree_where_a_rule_changes_the_answer(rule):
    lifted = {"objective": "satisfaction"}
    if rule != "sales":
        lifted = {rule if rule in oracle.RULES[4:] else "role": None}
    for model in oracle.MODELS:
        kind = {"model": model, "rules": (rule,), "sources": 3, "sites": 5}
        binding = (
            (seed, problem, optimum)
            for seed in range(200)
            for problem, optimum in [case(seed, **kind)]
            if -math.inf < optimum != oracle.optimum(problem.replace(**lifted))
        )
        for each in [next(binding), next(binding), next(binding)]:
            for method in (*SEARCHES, "highs"):
                check(method, *each)


@pytest.mark.parametrize("method", [*SEARCHES, "highs"])
@pytest.mark.parametrize(
    "kind",
    [{"utilities": "tied"}, {"spread": 11.9}, {"budget": "exact"}, {"budget": "impossible"}],
    ids=["tied", "widest_for_the_milp", "exact_budget", "impossible_budget"],
)
def test_problems_at_the_edge_of_a_tolerance(kind, method):
    for seed in range(16):
        model, rules = oracle.MODELS[seed % 4], seed >= 8
        check(method, seed, *case(seed, model=model, rules=rules, sources=3, sites=6, **kind))


@pytest.mark.parametrize("utilities", ["wide", "extreme"])
@pytest.mark.parametrize("model", oracle.MODELS)
def test_the_search_solves_utilities_that_the_milp_refuses(model, utilities):
    for seed in range(12):
        problem, optimum = case(
            seed, model=model, utilities=utilities, rules=seed % 2 == 1, sources=4, sites=7
        )
        for method in SEARCHES:
            check(method, seed, problem, optimum)
        if optimum > -math.inf:
            with pytest.raises(InputError, match="Use method='search'"):
                solve(problem, method="highs")
