"""Stopped at any time, the search gives its best plan and a valid bound."""

import _thread
import math
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from nhlp_geo.model import Problem, evaluate
from nhlp_geo.solvers.outcome import relative_gap
from nhlp_geo.solvers.search import search, worker
from tests.solvers.search.problems import regional_problem


@pytest.fixture(scope="module")
def endless():
    """Return a problem far too hard to prove, and the worth of a plan of it."""
    problem = regional_problem(1, model="demand", sources=200, sites=500, max_sites=30, stretch=4)
    smaller = search(problem.replace(max_sites=2), time_limit=math.inf, strategy="branch")
    return problem, evaluate(problem, smaller.plans[0]).objective


def check_stopped(endless, outcome, reason):
    problem, known = endless
    value = evaluate(problem, outcome.plans[0])
    assert outcome.stopped_by == reason
    assert value.feasible
    assert max(value.objective, known) < outcome.bound < math.inf
    assert not [thread for thread in threading.enumerate() if "nhlp-geo-search" in thread.name]


def once_a_plan_is_known(action):
    return lambda report: report.objective is not None and action()


def throw(error):
    raise error


@pytest.mark.parametrize("strategy", ["branch", "enumerate"])
def test_the_time_limit_stops_it(endless, strategy):
    check_stopped(endless, search(endless[0], time_limit=1, strategy=strategy), "time_limit")


def test_an_obvious_plan_is_found_before_any_time_is_spent():
    utility = np.random.default_rng(0).normal(size=(2000, 100))
    full = Problem(utility=utility, demand=np.full(2000, 10), capacity=215, max_sites=100)
    assert evaluate(full, search(full, time_limit=0).plans[0]).feasible


def test_a_callback_can_interrupt_it(endless):
    interrupt = once_a_plan_is_known(lambda: throw(KeyboardInterrupt))
    check_stopped(endless, search(endless[0], time_limit=60, progress=interrupt), "interrupt")


def test_ctrl_c_interrupts_it(endless):
    timer = threading.Timer(0.05, _thread.interrupt_main)
    press = once_a_plan_is_known(lambda: timer.ident or timer.start())
    check_stopped(endless, search(endless[0], time_limit=60, progress=press), "interrupt")


def test_the_target_gap_stops_it(endless):
    outcome = search(endless[0], time_limit=60, gap=0.5)
    check_stopped(endless, outcome, "gap")
    assert relative_gap(evaluate(endless[0], outcome.plans[0]).objective, outcome.bound) <= 0.5


def test_reports_come_on_the_callers_thread_and_only_improve(endless):
    reports, threads = [], set()

    def listen(report):
        threads.add(threading.get_ident())
        reports.extend([report] if report.objective is not None else [])
        if len(reports) == 3:
            raise KeyboardInterrupt

    outcome = search(endless[0], time_limit=60, progress=listen)
    assert threads == {threading.get_ident()}
    objectives, bounds = [each.objective for each in reports], [each.bound for each in reports]
    assert objectives == sorted(objectives)
    assert [*bounds, outcome.bound] == sorted([*bounds, outcome.bound], reverse=True)
    assert reports[-1].gap == pytest.approx((bounds[-1] - objectives[-1]) / abs(objectives[-1]))


@pytest.mark.parametrize("nodes", [0, 1, 3, 10, 30])
def test_the_bound_holds_wherever_the_search_is_cut_short(monkeypatch, nodes):
    problem = regional_problem(6, sources=60, sites=90, max_sites=7, stretch=2)
    best = search(problem, time_limit=math.inf).bound
    expand, calls, reached = worker.Worker.expand, iter(range(nodes)), threading.Event()

    def expand_or_stall(self, node):
        if next(calls, None) is None:
            reached.set()
            while not self.evaluator.signals[worker.STOP]:
                time.sleep(0.005)
        return expand(self, node)

    monkeypatch.setattr(worker.Worker, "improve", lambda *_: None)
    monkeypatch.setattr(worker.Worker, "expand", expand_or_stall)
    outcome = search(
        problem, time_limit=60, progress=lambda _: reached.is_set() and throw(KeyboardInterrupt)
    )
    assert outcome.stopped_by == "interrupt"
    assert outcome.bound >= best


def test_an_error_in_a_callback_or_a_thread_reaches_the_caller(monkeypatch, endless):
    with pytest.raises(ZeroDivisionError):
        search(endless[0], time_limit=60, progress=lambda _: 1 / 0)
    monkeypatch.setattr(worker.Worker, "expand", lambda *_: throw(MemoryError))
    with pytest.raises(MemoryError):
        search(endless[0], time_limit=60)


def test_a_new_process_loads_the_kernels_from_the_cache_and_announces_nothing():
    search(regional_problem(0, sources=3, sites=3), time_limit=60, strategy="branch")
    script = """
from nhlp_geo.model import Problem
from nhlp_geo.solvers.search import search, worker
problem, said = Problem(utility=[[0]], demand=[1], cost=[1], max_sites=1), set()
search(problem, time_limit=60, strategy="branch", progress=lambda report: said.add(report.message))
kernels = worker.enumerate_plans, worker.tabu_search, worker.relax, worker.choose_cut
print([len(kernel.stats.cache_hits) for kernel in kernels], any("Compil" in text for text in said))
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert result.stdout.strip() == "[1, 1, 1, 1] False"


def test_compiling_does_not_count_toward_the_time_limit(monkeypatch):
    problem = regional_problem(7, sources=60, sites=90, max_sites=6, stretch=2)
    expected = search(problem, time_limit=math.inf)
    monkeypatch.setattr(worker.Worker, "compilations", lambda _: [lambda: time.sleep(2.5)])
    assert search(problem, time_limit=2.4) == expected


def test_an_interrupt_while_compiling_claims_nothing(monkeypatch, endless):
    released = threading.Event()
    jobs = [lambda: (_thread.interrupt_main(), released.wait())]
    monkeypatch.setattr(worker.Worker, "compilations", lambda _: jobs)
    try:
        outcome = search(endless[0], time_limit=60)
    finally:
        released.set()
    assert (outcome.plans, outcome.stopped_by) == ([], "interrupt")
    assert outcome.bound > endless[1]
