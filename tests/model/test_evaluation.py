import math

import numpy as np
import pytest

from nhlp_geo.errors import InputError
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, evaluate
from tests import oracle

LN3 = math.log(3)


def two_sites(**changes):
    """Make a problem where 100 buyers split 3 to 1, and 300 others split evenly."""
    given = {"utility": [[LN3, 0], [-1, -1]], "demand": [100, 300], "cost": [10, 30]}
    return Problem(**(given | {"max_sites": 2} | changes))


@pytest.mark.parametrize("utilities", oracle.UTILITIES)
@pytest.mark.parametrize("model", oracle.MODELS)
def test_every_plan_scores_as_by_brute_force(model, utilities):
    for seed in range(20):
        problem = oracle.random_problem(seed, model=model, utilities=utilities, rules=seed % 2 == 1)
        for expected in oracle.all_plans(problem):
            found = evaluate(problem, expected.plan)
            for name in ("objective", "spending", "nominal_objective", "nominal_spending"):
                assert getattr(found, name) == pytest.approx(
                    getattr(expected, name), rel=1e-11, abs=1e-10
                ), (seed, expected.plan, name)
            assert found.dwellings.tolist() == pytest.approx(expected.dwellings, abs=1e-9)
            assert set(found.violations) == expected.broken, (seed, expected.plan)
            assert found.feasible == (not expected.broken)


@pytest.mark.parametrize("score", [evaluate, oracle.score])
class TestByHand:
    def test_nominal(self, score):
        found = score(two_sites(fixed_cost=[7, 0]), [1, 0])
        assert found.objective == pytest.approx((75 * LN3 - 300) / 400)
        assert found.spending == pytest.approx(225 * 10 + 175 * 30 + 7)
        assert list(found.dwellings) == pytest.approx([225, 175])

    def test_more_buyers_is_the_worst_case_of_a_negative_utility(self, score):
        found = score(two_sites(uncertainty=DemandUncertainty(1.5, 0.2)), [0, 1])
        assert found.objective == pytest.approx((90 * 0.75 * LN3 - 360) / 400)
        assert found.spending == pytest.approx(110 * 15 + 360 * 20)

    def test_the_greedy_adversary_is_not_the_worst_with_a_gamma_per_scenario(self, score):
        problem = Problem(
            utility=[[0], [0]],
            demand=[1, 1],
            cost=[1],
            max_sites=1,
            uncertainty=PreferenceUncertainty({"distance": 1, "price": 1}),
            scenarios={"distance": [[-10], [-9]], "price": [[-8], [-1]]},
        )
        assert score(problem, [0]).objective == pytest.approx(-(9 + 8) / 2)

    def test_a_competitor_takes_buyers_and_costs_nothing(self, score):
        found = score(two_sites(role=["candidate", "competitor"], objective="sales"), [0])
        assert (found.objective, found.spending) == pytest.approx((225 / 400, 2250))


@pytest.mark.parametrize(("budget", "feasible"), [(4000, True), (4000 * (1 - 1e-8), False)])
def test_a_plan_may_spend_the_whole_budget_and_no_more(budget, feasible):
    assert evaluate(two_sites(budget=budget), [0]).feasible is feasible


@pytest.mark.parametrize(
    ("changes", "selected", "violations"),
    [
        ({"max_sites": 1}, [0, 1], {"max_sites": []}),
        ({"budget": 7499}, [0, 1], {"budget": []}),
        ({"role": ["candidate", "required"]}, [0], {"required": [1]}),
        ({"role": ["candidate", "excluded"]}, [0, 1], {"excluded": [1]}),
        ({"capacity": [225, 174]}, [0, 1], {"capacity": [1]}),
        ({"min_dwellings": [226, 175]}, [0, 1], {"min_dwellings": [0]}),
        ({"min_dwellings": [0, 500]}, [0], {}),
    ],
)
def test_broken_rules_are_named_with_their_sites(changes, selected, violations):
    assert evaluate(two_sites(**changes), selected).violations == violations


@pytest.mark.parametrize("selected", [(1, 0), {0, 1}, range(2), np.array([1, 0]), [0.0, 1.0]])
def test_any_collection_of_columns_will_do(selected):
    assert evaluate(two_sites(), selected).spending == pytest.approx(7500)


@pytest.mark.parametrize(
    ("selected", "message"),
    [
        ([], "at least one site"),
        ([2], "no column 2"),
        ([-1], "at least 0"),
        ([0, 0], "more than once"),
        ([0.5], "whole number"),
        ([math.nan], "finite number"),
        (["0"], "column numbers"),
        ([True, False], "column numbers"),
        (np.array([True, False]), "column numbers"),
        (0, "list of column numbers"),
        (None, "list of column numbers"),
    ],
)
def test_a_bad_selection_is_refused(selected, message):
    with pytest.raises(InputError, match=message):
        evaluate(two_sites(), selected)


def test_a_competitor_cannot_be_selected():
    with pytest.raises(InputError, match=r"competitors out of selected \(column 1\)"):
        evaluate(two_sites(role=["candidate", "competitor"]), [0, 1])
