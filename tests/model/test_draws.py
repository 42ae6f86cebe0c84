import numpy as np
import pytest

from nhlp_geo import DemandUncertainty, PreferenceUncertainty, Problem
from nhlp_geo.model.draws import drawn_problem

BASE = Problem(utility=np.zeros((10, 2)), demand=np.full(10, 100), cost=[1, 1], max_sites=1)
SCENARIOS = {"distance": np.ones((10, 2)), "price": -np.ones((10, 2))}


def draws(problem, count=400, *, seed=1, all_sources=False):
    return [drawn_problem(problem, k, seed=seed, all_sources=all_sources) for k in range(count)]


def test_demand_deviates_uniformly_inside_the_set():
    problem = BASE.replace(uncertainty=DemandUncertainty(2.5, 0.3))
    z = np.array([(each.demand - 100) / 30 for each in draws(problem)])
    assert ((z != 0).sum(axis=1) == 3).all()
    assert np.abs(z).max() <= 1
    assert np.abs(z).sum(axis=1).max() <= 2.5
    assert np.abs(z).sum(axis=1).mean() == pytest.approx(1.25, abs=0.1)
    assert z.mean() == pytest.approx(0, abs=0.02)
    assert (z != 0).mean(axis=0) == pytest.approx(np.full(10, 0.3), abs=0.1)


def test_preferences_go_either_way_with_equal_odds():
    problem = BASE.replace(uncertainty=PreferenceUncertainty(4), scenarios=SCENARIOS)
    moved = np.array([each.utility[:, 0] for each in draws(problem)])
    assert (np.abs(moved).sum(axis=1) == 4).all()
    assert moved.mean() == pytest.approx(0, abs=0.04)


def test_each_scenario_keeps_within_its_own_gamma():
    uncertainty = PreferenceUncertainty({"distance": 1, "price": 3})
    for each in draws(BASE.replace(uncertainty=uncertainty, scenarios=SCENARIOS), 20):
        assert sorted(each.utility[:, 0]) == [-1] * 3 + [0] * 6 + [1]


def test_all_sources_may_deviate_and_seeds_repeat():
    problem = BASE.replace(uncertainty=DemandUncertainty(1, 0.3))
    one, again, other = (draws(problem, 1, seed=s, all_sources=True)[0].demand for s in (1, 1, 2))
    assert (one != 100).all()
    assert (one == again).all()
    assert (one != other).all()
