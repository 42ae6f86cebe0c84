import numpy as np
import pytest

from nhlp_geo import InputError, PreferenceUncertainty, Problem, lp_relaxation, solve, write_milp
from nhlp_geo.solvers.milp.limits import check_limits
from tests.solvers.milp.problems import hard


@pytest.fixture(params=["highs", "gurobi", "relaxation", "export"])
def use(request, tmp_path):
    """Give each way to a MILP, and check that a refusal leaves no file."""
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    yield {
        "relaxation": lp_relaxation,
        "export": lambda problem: write_milp(problem, tmp_path / "model.mps"),
    }.get(request.param, lambda problem: solve(problem, method=request.param))
    assert not list(tmp_path.iterdir())


def with_scenarios(problem, price):
    scenarios = {"distance": problem.utility, "price": price}
    return problem.replace(uncertainty=PreferenceUncertainty(1), scenarios=scenarios)


def test_a_whole_region_is_refused_before_it_is_built(use):
    message = r"2,448 sources and 1,224 sites would have 3,664,538,496 rows.*500,000.*'search'"
    with pytest.raises(InputError, match=message):
        use(hard(2448, 1224))


def test_each_scenario_counts_towards_the_size():
    problem = hard(204, 50)
    check_limits(problem)
    with pytest.raises(InputError, match="1,499,400 rows"):
        check_limits(with_scenarios(problem, problem.utility))


def test_utilities_far_apart_are_refused(use):
    problem = Problem(utility=[[0, 1], [800, -800]], demand=[1, 1], cost=[1, 1], max_sites=2)
    with pytest.raises(InputError, match=r"source 1 .*span 1600.*'search'"):
        use(problem)


def test_the_spread_of_a_scenario_counts():
    problem = Problem(utility=[[0, 12]], demand=[1], cost=[1, 1], max_sites=2)
    check_limits(problem)
    with pytest.raises(InputError, match=r"span 12\.5"):
        check_limits(with_scenarios(problem, [[0, 12.5]]))


def test_excluded_sites_and_sources_without_buyers_count_for_nothing():
    utility = np.full((300, 300), 800.0)
    utility[0, :2] = 1, 2
    problem = Problem(
        utility=utility,
        demand=[5] + [0] * 299,
        cost=np.ones(300),
        max_sites=2,
        role=["candidate"] * 2 + ["excluded"] * 298,
    )
    assert solve(problem, method="highs").selected == [1]


def test_only_a_problem_is_taken(use):
    with pytest.raises(InputError, match="a Problem, not"):
        use({"utility": [[1]]})
