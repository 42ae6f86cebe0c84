import math

import numpy as np
import pytest

from nhlp_geo.errors import InfeasibleError
from nhlp_geo.model.allocation import AllocationProblem, Quota
from nhlp_geo.solvers.allocation import attempt_allocation, solve_allocation
from nhlp_geo.solvers.dispatch import Effort
from tests.model.allocation.reference import random_problem, ranking

PLOTS = AllocationProblem(
    utility=[[0, -1, -2, -3], [-2, -1, 0, -1]],
    demand=[1, 2],
    dwellings=1000,
    capacity=[800, 500, 300, 40],
    cost=[4, 3, 2, 1],
    names="ABCD",
)
TWO_REQUIRED = ["required", "required", "candidate", "candidate"]


@pytest.mark.parametrize(
    ("change", "message", "remedies"),
    [
        ({"dwellings": 2000}, "hold 1,640 dwellings at most", [{"dwellings": 1640}]),
        (
            {"dwellings": 2000, "min_dwellings": 50},
            "hold 1,600 dwellings at most.* 1 plot is left out",
            [{"dwellings": 1600}],
        ),
        (
            {"dwellings": 1500, "max_sites": 2},
            "hold 1,300 dwellings at most. Building 1,500 takes 3 sites",
            [{"dwellings": 1300}, {"max_sites": 3}],
        ),
        ({"role": TWO_REQUIRED, "max_sites": 1}, "2 sites are required", [{"max_sites": 2}]),
        (
            {"role": TWO_REQUIRED, "min_dwellings": 600},
            "^Site B is required, but holds 500 dwellings at most, where .* asks for 600.$",
            [{"min_dwellings": 500}],
        ),
        (
            {"role": TWO_REQUIRED, "capacity": [0, 0.4, 900, 900]},
            "^Sites A, B are required, but have no room to build a dwelling.$",
            [{"role": None}],
        ),
        (
            {"role": TWO_REQUIRED, "min_dwellings": 400, "dwellings": 700},
            "take 800 dwellings at least",
            [{"dwellings": 800}],
        ),
        (
            {"min_dwellings": [790, 490, 290, 35]},
            "nearest totals are 840 and 1,080",
            [{"dwellings": 840}, {"dwellings": 1080}],
        ),
        ({"min_dwellings": 100, "dwellings": 50}, "are 0 and 100", [{"dwellings": 100}]),
        (
            {"quotas": [Quota("Cergy", [2, 3], 400)], "max_sites": 2},
            "quota Cergy asks for 400 dwellings at least, but its sites can take 300 at most",
            [{"quotas": [Quota("Cergy", [2, 3], 300)]}],
        ),
        (
            {"quotas": [Quota("Osny", [3], 5), Quota("Cergy", [0, 1], most=600)]},
            "quota Cergy allows 600 dwellings at most, but its sites must take 660 at least",
            [{"quotas": [Quota("Osny", [3], 5), Quota("Cergy", [0, 1], most=660)]}],
        ),
        (
            {"quotas": [Quota("Cergy", [2], 10, 20)], "min_dwellings": 30},
            "Cergy cannot be met.* are 0 and 30",
            [{"quotas": [Quota("Cergy", [2], 10, 30)]}],
        ),
        (
            {
                "role": TWO_REQUIRED,
                "min_dwellings": 30,
                "quotas": [
                    Quota("Cergy", [2], 400),
                    Quota("Osny", [3], 50),
                    Quota("Éragny", [0], 5),
                    Quota("Vauréal", [1], most=20),
                ],
            },
            r"Cergy asks.* either.*: Osny \(40 at most\), Vauréal \(30 at least\).$",
            [],
        ),
        ({"quotas": [Quota("Vide", [], 1)]}, "can take 0 at most", []),
        (
            {"budget": 2000, "fixed_cost": [0, 0, 0, 500]},
            "budget of €2,000. The smallest that does is €2,900, or €2.90 per dwelling",
            [{"budget": 2900}],
        ),
    ],
)
def test_the_rule_is_named_with_a_figure_that_can_be_met(change, message, remedies):
    problem = PLOTS.replace(**change)
    outcome = attempt_allocation(problem, Effort())
    assert (outcome.plans, outcome.bound, outcome.stopped_by) == ([], -math.inf, None)
    with pytest.raises(InfeasibleError, match=message) as caught:
        solve_allocation(problem, Effort())
    assert "dwellings at" not in caught.value.message.render("fr")
    for remedy in remedies:
        assert solve_allocation(problem.replace(**remedy), Effort()).status == "optimal"


def test_the_smallest_budget_is_the_smallest():
    priced = 0
    for seed in range(12):
        problem = random_problem(seed).replace(budget=1000)
        with pytest.raises(InfeasibleError) as caught:
            solve_allocation(problem, Effort())
        if (least := caught.value.smallest_budget) is None:
            assert not ranking(problem.replace(budget=None))
            continue
        priced += 1
        assert not ranking(problem.replace(budget=least * (1 - 1e-5)))
        solution = solve_allocation(problem.replace(budget=least), Effort())
        assert np.isclose(solution.spending, least)
        assert solution.status == "optimal"
    assert priced > 5
