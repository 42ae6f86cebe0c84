import math

import numpy as np
import pytest

import nhlp_geo as ng

METHODS = ["auto", "search", "highs"]


def problem(**changes):
    base = {"utility": [[1, 0], [0, 1]], "demand": [60, 40], "cost": [10, 20], "max_sites": 2}
    return ng.Problem(**base | changes)


def large(**changes):
    random = np.random.default_rng(0)
    arrays = {"utility": random.normal(size=(300, 300)), "demand": random.uniform(1, 9, 300)}
    return ng.Problem(**arrays, cost=random.uniform(1, 2, 300), max_sites=9, **changes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "selected", "objective"),
    [
        ({"max_sites": 9}, [0, 1], math.e / (1 + math.e)),
        ({"utility": [[1], [0]], "cost": [10]}, [0], 0.6),
        ({"demand": [0, 40]}, [1], 1),
        ({"budget": 1000}, [0], 0.6),
    ],
    ids=["more-than-there-are", "one-site", "no-buyers", "exact-budget"],
)
def test_edge_cases_get_a_normal_answer(method, changes, selected, objective):
    found = ng.solve(problem(**changes), method=method)
    assert (found.selected, found.status, found.gap) == (selected, "optimal", 0)
    assert found.objective == pytest.approx(objective)
    assert found.bound == pytest.approx(objective, abs=1e-6)


def test_huge_utilities_suit_the_search_and_not_the_milp():
    huge = problem(utility=[[800, -800], [-800, 800]])
    found = ng.solve(huge)
    assert (found.selected, found.objective, found.spending) == ([0, 1], 800, 1400)
    with pytest.raises(ng.InputError, match="search"):
        ng.solve(huge, method="highs")


def test_the_time_limit_gives_a_plan_that_is_not_called_optimal():
    found = ng.solve(large(), time_limit=0.5)
    assert (found.status, found.stopped_by) == ("feasible", "time_limit")
    assert found.gap == pytest.approx((found.bound - found.objective) / abs(found.objective))
    assert found.gap > 0


def test_no_plan_in_time_is_not_called_infeasible():
    # Only a plan whose nine sites sell exactly alike would fit.
    hard = large(capacity=large().demand.sum() / 9 * 1.0000001)
    with pytest.raises(ng.NoPlanYetError, match="may still exist"):
        ng.solve(hard, time_limit=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hihgs"}, "Did you mean 'highs'"),
        ({"time_limit": -1}, "time_limit"),
        ({"gap": 5}, "0.02 for 2 %"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ng.InputError, match=message):
        ng.solve(problem(), **options)
