import pickle

import numpy as np
import pytest

from nhlp_geo import DemandUncertainty, InputError, PreferenceUncertainty, Problem

BASE = {"utility": [[0, 1], [1, 0], [2, 2]], "demand": [1, 2, 3], "cost": [5, 6], "max_sites": 2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"utility": [[0, np.nan], [1, 0], [2, 2]]}, "source 0, site 1"),
        ({"utility": [1, 2]}, "a row per source"),
        ({"demand": [1, -2, 3]}, r"source 1 \(-2\)"),
        ({"demand": [0, 0, 0]}, "0 for every source"),
        ({"demand": [1, 2]}, "Transpose utility"),
        ({"cost": None, "budget": 5}, "budget needs cost"),
        ({"role": {0: "required"}}, "list of 2 words"),
        ({"cost": [1, 2, 3]}, r"one number per site \(2\)"),
        ({"cost": ["a", "b"]}, "numbers only"),
        ({"max_sites": 0}, "at least 1"),
        ({"max_sites": 1.5}, "whole number"),
        ({"budget": np.nan}, "finite"),
        ({"role": ["candidate", "requierd"]}, "Did you mean 'required'"),
        ({"role": ["excluded", "competitor"]}, "No site can be opened"),
        ({"objective": "sales"}, "needs competitors"),
        ({"uncertainty": "demand"}, "DemandUncertainty"),
        ({"uncertainty": PreferenceUncertainty(1)}, "both scenarios"),
        ({"uncertainty": DemandUncertainty(1, [0.1, 0.2])}, r"per source \(3\)"),
        ({"scenarios": {"price": 1}}, "only with"),
    ],
)
def test_bad_arrays_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**BASE | changes)


def test_too_many_pairs_are_refused_before_any_copy():
    with pytest.raises(InputError, match=r"10,000,000,000 pairs.*Group the demand"):
        Problem(**BASE | {"utility": np.broadcast_to(0.0, (100_000, 100_000))})


def test_a_problem_keeps_its_own_frozen_copy():
    demand = np.array([1.0, 2, 3])
    problem = Problem(**BASE | {"demand": demand})
    demand[0] = 9
    with pytest.raises(AttributeError, match="replace"):
        problem.budget = 3
    changed = pickle.loads(pickle.dumps(problem.replace(budget=3)))
    assert (changed.budget, problem.budget, changed.demand.tolist()) == (3, None, [1, 2, 3])


def test_a_table_is_copied_unless_it_cannot_change():
    table = np.array(BASE["utility"], dtype=float)
    view = table.view()
    view.flags.writeable = False
    problem = Problem(**BASE | {"utility": view})
    assert not np.shares_memory(problem.utility, table)
    assert problem.replace(budget=3).utility is problem.utility
    table[0, 0] = np.nan
    table.flags.writeable = False
    with pytest.raises(InputError, match="NaN"):
        Problem(**BASE | {"utility": table})


def test_the_repr_shows_the_rules():
    shown = repr(
        Problem(**BASE | {"cost": None}, role=["competitor", "required"], capacity=[np.nan, 4])
    )
    assert shown.endswith("1 required, 1 competitor, 1 with capacity>")
