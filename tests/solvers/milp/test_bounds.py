"""The bound of the MILP itself, before `evaluate` can correct it."""

import math

import pytest

from nhlp_geo import DemandUncertainty, Problem, evaluate
from nhlp_geo.solvers.milp import highs, solve_milp
from nhlp_geo.solvers.milp.formulation import forbid, formulate
from nhlp_geo.solvers.milp.job import Job


def test_with_no_time_the_bound_gives_each_buyer_their_best_site():
    problem = Problem(utility=[[3, 0], [0, 1]], demand=[90, 10], cost=[1, 1], max_sites=1)
    assert solve_milp(problem, solver="highs", time_limit=0).bound >= 0.9 * 3


@pytest.mark.parametrize(("cut", "best"), [([0], [0, 1]), ([0, 1], [0])])
def test_a_cut_spares_larger_and_smaller_plans(cut, best):
    problem = Problem(utility=[[3, 0], [0, 1]], demand=[60, 40], cost=[1, 1], max_sites=2)
    builder = formulate(problem)
    forbid(builder, cut, 0)
    job = Job(builder.program(), math.inf)
    job.run(highs.run, lambda: None)
    assert job.plans[-1] == best
    assert job.bound == pytest.approx(evaluate(problem, best).objective, abs=1e-6)


def test_more_buyers_are_the_worst_case_where_the_utility_is_negative():
    swing = DemandUncertainty(1, 0.5)
    problem = Problem(utility=[[-2]], demand=[10], cost=[1], max_sites=1, uncertainty=swing)
    job = Job(formulate(problem).program(), math.inf)
    job.run(highs.run, lambda: None)
    assert job.bound == pytest.approx(-2 * 1.5)
