import pytest

import nhlp_geo as ng
from tests.solvers.test_dispatch import METHODS, problem


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "needed"),
    [
        ({}, 1000),
        ({"uncertainty": ng.DemandUncertainty(1, 0.5)}, 1300),
        ({"fixed_cost": [5000, 7]}, 2007),
        ({"role": ["excluded", "candidate"]}, 2000),
    ],
)
def test_the_smallest_budget_is_named_and_does_fit(method, changes, needed):
    with pytest.raises(ng.InfeasibleError, match=f"No plan fits.*do is €{needed:,}") as caught:
        ng.solve(problem(budget=999, **changes), method=method)
    assert caught.value.smallest_budget == pytest.approx(needed)
    assert ng.solve(problem(budget=needed, **changes)).spending == pytest.approx(needed)


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_one_very_dear_site_does_not_hide_the_smallest_budget(unit):
    cost = [each * unit for each in (1e12, 1.3, 1.2, 1.1)]
    dear = ng.Problem(utility=[[0] * 4], demand=[100], cost=cost, max_sites=1, budget=unit)
    with pytest.raises(ng.InfeasibleError, match="smallest budget") as caught:
        ng.solve(dear)
    assert caught.value.smallest_budget == pytest.approx(110 * unit)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [30, 30]}, "100 buyers.*60 dwellings at most: 40 short"),
        ({"role": ["required"] * 2, "max_sites": 1}, "2 sites are required"),
        ({"role": ["required"] * 2, "min_dwellings": [70, 70]}, "add up to 140"),
    ],
)
def test_what_counting_shows_is_refused_before_any_search(changes, message):
    reports = []
    with pytest.raises(ng.InfeasibleError, match=message):
        ng.solve(problem(**changes), progress=reports.append)
    assert not reports


@pytest.mark.parametrize("budget", [None, 1e6])
@pytest.mark.parametrize(
    ("changes", "rule"),
    [({"capacity": [50, 50]}, "than its capacity"), ({"min_dwellings": 101}, "its min_dwellings")],
)
def test_the_rule_that_binds_is_named(changes, rule, budget):
    with pytest.raises(ng.InfeasibleError, match=f"whatever the budget.*{rule}") as caught:
        ng.solve(problem(budget=budget, **changes))
    assert caught.value.smallest_budget is None
