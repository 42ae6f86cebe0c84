"""The real instances, against the best plans that an independent tabu search found."""

import pytest

from benchmarks.instances import BUDGETS, best_known, instance
from nhlp_geo.model import evaluate
from nhlp_geo.solvers.search import search

CASES = [(name, 10, budget) for name in ("hauts-de-seine", "petite-couronne") for budget in BUDGETS]


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("case", [*CASES, ("ile-de-france", 6, "median")], ids=str)
def test_the_best_known_plan_is_found_and_proved(case):
    problem = instance(*case)
    outcome = search(problem, time_limit=120)
    value = evaluate(problem, outcome.plans[0])
    assert outcome.stopped_by is None
    assert value.feasible
    assert value.objective == pytest.approx(best_known(*case), abs=1e-6)
    assert outcome.bound == pytest.approx(value.objective, abs=1e-8)
