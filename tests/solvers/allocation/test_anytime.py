import itertools
import math
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from nhlp_geo.errors import InputError
from nhlp_geo.model.allocation import AllocationProblem, evaluate_allocation
from nhlp_geo.solvers.allocation import attempt_allocation, findings, solve_allocation
from nhlp_geo.solvers.allocation import tree as tree_module
from nhlp_geo.solvers.dispatch import Effort
from tests.model.allocation.reference import random_problem

ENDLESS = Effort(time_limit=None)


@pytest.fixture(scope="module")
def problem():
    base = random_problem(1, sources=120, sites=40)
    return base.replace(max_sites=6, role=None, budget=None, quotas=(), min_dwellings=3)


@pytest.fixture(scope="module")
def best(problem):
    return solve_allocation(problem, ENDLESS)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_proved_result_is_the_same_whatever_the_threads_and_the_load(
    problem, best, threads, monkeypatch
):
    delays = itertools.accumulate(np.random.default_rng(threads).exponential(3, 100_000))
    loaded = SimpleNamespace(monotonic=lambda: time.monotonic() + next(delays))
    monkeypatch.setattr(findings, "time", loaded)
    with threadpool_limits(threads):
        again = solve_allocation(problem, Effort(time_limit=1e6, threads=threads), lambda _: None)
    assert best.status == "optimal"
    assert again == best
    assert again.sizes.tobytes() == best.sizes.tobytes()


@pytest.mark.parametrize("least", [0, 3])
def test_runners_up_come_before_the_proof(problem, least, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(tree_module.Tree, "_children", stop)
    outcome = attempt_allocation(problem.replace(min_dwellings=least), ENDLESS, keep=4)
    values = [evaluate_allocation(problem, plan).objective for plan in outcome.plans]
    assert (len(values), outcome.stopped_by) == (4, "interrupt")
    assert values[0] >= values[3] > values[0] - 0.05


def test_with_no_time_there_is_a_plan_and_a_bound(problem, best):
    solution = solve_allocation(problem, Effort(time_limit=0))
    assert (solution.status, solution.stopped_by) == ("feasible", "time_limit")
    assert best.objective <= solution.bound < math.inf
    assert solution.gap == pytest.approx(math.exp(solution.bound - solution.objective) - 1)


def test_a_target_gap_stops_early(problem, best):
    solution = solve_allocation(problem, Effort(gap=0.1))
    assert (solution.status, solution.stopped_by) == ("feasible", "gap")
    assert 1e-4 < solution.gap <= 0.1
    assert solution.bound >= best.objective


@pytest.mark.parametrize("after", [1, 3, 30, 300])
def test_ctrl_c_at_any_moment_returns_a_plan_and_a_true_bound(problem, best, after, monkeypatch):
    monkeypatch.setattr(findings, "_REPORT_EVERY", 0)
    reports = []

    def listen(report):
        assert threading.current_thread() is threading.main_thread()
        reports.append(report)
        if len(reports) == after:
            raise KeyboardInterrupt

    solution = solve_allocation(problem, ENDLESS, listen)
    assert solution.stopped_by == "interrupt"
    assert solution.bound >= best.objective >= solution.objective - 1e-4
    assert math.exp(solution.objective) == reports[-1].objective
    bounds = [report.bound for report in reports if report.bound is not None]
    assert bounds == sorted(bounds, reverse=True)


def test_a_start_is_never_lost_and_may_break_the_rules(problem, best):
    outcome = attempt_allocation(problem, Effort(time_limit=0), start=best.sizes)
    assert outcome.plans[0] == pytest.approx(best.sizes)
    outcome = attempt_allocation(problem, ENDLESS, start=np.full(40, 50))
    assert outcome.plans[0] == pytest.approx(best.sizes, abs=0.1)


def test_with_no_memory_to_spare_the_search_goes_depth_first(problem, best, monkeypatch):
    monkeypatch.setattr(tree_module, "_MEMORY", 0)
    solution = solve_allocation(problem, ENDLESS)
    assert (solution.status, solution.selected) == ("optimal", best.selected)


def test_a_milp_method_is_refused(problem):
    with pytest.raises(InputError, match="one solver"):
        solve_allocation(problem, Effort(method="highs"))


def test_the_best_known_plan_of_the_val_d_oise_is_proved(shared):
    with np.load(shared / "instances" / "brownfields-val-d-oise.npz") as data:
        km = 1.25 * np.linalg.norm(data["source_km"][:, None] - data["site_km"], axis=2)
        mismatch = np.abs(np.log(data["price"] / data["purchasing_power"][:, None]))
        problem = AllocationProblem(
            utility=-2 * np.log1p(np.maximum(km, 0.5)) - 0.3 * mismatch,
            demand=data["demand"],
            dwellings=2000,
            capacity=data["capacity"],
            min_dwellings=10,
            max_sites=8,
        )
    solution = solve_allocation(problem, ENDLESS)
    assert (solution.status, solution.selected) == ("optimal", [14, 23, 24, 32, 38, 45, 50, 57])
    assert solution.objective == pytest.approx(2.976494, abs=1e-6)
