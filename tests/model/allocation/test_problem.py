import math
import pickle

import numpy as np
import pytest

from nhlp_geo.errors import InputError
from nhlp_geo.model.allocation import AllocationProblem, Quota, evaluate_allocation, size_limits
from nhlp_geo.model.draws import drawn_problem
from tests.model.allocation.reference import MODELS, random_problem

PLAIN = {"utility": np.zeros((2, 3)), "demand": [1, 2], "dwellings": 10, "capacity": [4, 5, 60]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dwellings": 0}, "dwellings must be above 0"),
        ({"capacity": [1, -1, 1]}, "capacity must be finite and not negative"),
        ({"budget": 5}, "A budget needs cost"),
        ({"demand": [0, 0]}, "must have buyers"),
        ({"max_sites": 0}, "max_sites must be at least 1"),
        ({"role": ["excluded"] * 3}, "No site can be opened"),
        ({"role": ["candidate"] * 2 + ["competitor"], "capacity": [9, 9, None]}, "to site 2"),
        ({"role": ["candidate"] * 2 + ["competitor"], "capacity": None, "names": "ABC"}, "site C"),
        ({"fixed_cost": [None, math.inf, -2], "names": "ABC"}, r"site B \(inf\), site C \(-2\)"),
        ({"names": "AB"}, "one label per site"),
        ({"quotas": [Quota("far", [3], 1)]}, "columns 0 to 2"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        AllocationProblem(**PLAIN | change)


def test_a_quota_takes_blanks_and_refuses_crossed_limits():
    assert Quota("a", np.array([2, 0, 2]), None, math.nan) == Quota("a", (0, 2), 0, math.inf)
    with pytest.raises(InputError, match="quota a asks for 5 dwellings at least and 4 at most"):
        Quota("a", [0], 5, 4)


def test_a_plot_too_small_for_its_minimum_cannot_open():
    role = ["candidate", "required", "candidate"]
    least, most = size_limits(AllocationProblem(**PLAIN, min_dwellings=[5, 0, 2], role=role))
    assert (least.tolist(), most.tolist()) == ([0, 1, 2], [0, 5, 10])


@pytest.mark.parametrize("model", MODELS)
def test_a_problem_is_frozen_and_can_be_copied_changed_and_drawn_from(model):
    problem, sizes = random_problem(3, model).replace(role=None), np.arange(6.0)
    with pytest.raises(AttributeError, match="replace"):
        problem.dwellings = 5
    value = evaluate_allocation(problem, sizes)
    assert evaluate_allocation(pickle.loads(pickle.dumps(problem)), sizes) == value
    certain = evaluate_allocation(problem.replace(uncertainty=None), sizes)
    assert certain.objective == value.nominal_objective
    for number in range(10):
        drawn = drawn_problem(problem, number, seed=0, all_sources=False)
        assert evaluate_allocation(drawn, sizes).objective >= value.objective - 1e-12
