import math
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from nhlp_geo import InfeasibleError, InputError, NoPlanYetError, Problem, evaluate, solve
from nhlp_geo.solvers.milp import highs, solve_milp, solving
from tests import oracle
from tests.solvers.milp.problems import hard


@pytest.fixture(autouse=True)
def _no_solver_is_left_running():
    yield
    for thread in threading.enumerate():
        if thread.name == "nhlp-geo MILP":
            thread.join(60)
            assert not thread.is_alive()


def small(**changes):
    """Make a problem where site 0 alone scores 2 and spends 300, and site 1 scores 1 for 100."""
    given = {"utility": [[2, 1]], "demand": [10], "cost": [30, 10], "max_sites": 1}
    return Problem(**(given | changes))


def press_ctrl_c_at_the_first_plan(report):
    if report.objective is not None:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("changes", "selected"),
    [
        ({"budget": 300}, [0]),
        ({"budget": 300 * (1 - 1e-8)}, [1]),
        ({"budget": 307, "fixed_cost": [7, 0]}, [0]),
        ({"budget": 307, "fixed_cost": [7.00001, 0]}, [1]),
        ({"capacity": [10, 10]}, [0]),
        ({"capacity": [10 - 1e-7, 10]}, [1]),
        ({"min_dwellings": [10, 0]}, [0]),
        ({"min_dwellings": [10 + 1e-7, 0]}, [1]),
        ({"min_dwellings": [1e30, 0]}, [1]),
        ({"budget": 0, "cost": [30, 0]}, [1]),
        ({"budget": 0, "cost": [0, 0]}, [0]),
        ({"budget": 1e300}, [0]),
        ({"max_sites": 9}, [0]),
        ({"utility": [[802, 801]]}, [0]),
        ({"utility": [[2]], "cost": [30]}, [0]),
    ],
)
def test_a_limit_may_be_met_exactly_but_not_passed_by_a_hair(solver, changes, selected):
    found = solve(small(**changes), method=solver)
    assert (found.selected, found.status) == (selected, "optimal")


def test_a_budget_a_hair_below_the_cheapest_plan_fits_none(solver):
    with pytest.raises(InfeasibleError, match="smallest budget") as caught:
        solve(small(budget=100 * (1 - 1e-8)), method=solver)
    assert caught.value.smallest_budget == pytest.approx(100)


def test_one_site_opens_even_if_buyers_would_be_happier_with_the_competitor_alone(solver):
    found = solve(small(role=["competitor", "candidate"]), method=solver)
    assert found.selected == [1]
    assert found.objective == pytest.approx((2 * math.e + 1) / (math.e + 1))


def test_the_time_limit_gives_the_plan_in_hand_and_a_valid_bound(monkeypatch):
    problem, reports = hard(20, 16), []

    def clock():
        """Jump past the limit once there is a plan, however slow the machine."""
        return time.monotonic() + 600 * any(report.objective for report in reports)

    monkeypatch.setattr("nhlp_geo.solvers.milp.job.time", SimpleNamespace(monotonic=clock))
    found = solve(problem, method="highs", time_limit=600, threads=1, progress=reports.append)
    optimum = solve(problem).objective
    assert (found.status, found.stopped_by) == ("feasible", "time_limit")
    assert found.objective <= optimum + 1e-9 < found.bound
    assert found.gap == pytest.approx(found.bound / found.objective - 1)
    bounds = [report.bound for report in reports]
    assert bounds == sorted(bounds, reverse=True)
    assert (reports[-1].objective, reports[-1].bound) == (found.objective, found.bound)


def test_no_time_at_all_gives_neither_a_plan_nor_a_claim_that_there_is_none(solver):
    with pytest.raises(NoPlanYetError, match="No plan was found yet in time"):
        solve(hard(8, 14), method=solver, time_limit=0)


def test_ctrl_c_gives_the_plan_in_hand():
    problem = hard(20, 16)
    found = solve(problem, method="highs", time_limit=None, progress=press_ctrl_c_at_the_first_plan)
    assert (found.status, found.stopped_by) == ("feasible", "interrupt")
    assert found.objective <= solve(problem).objective + 1e-9 < found.bound


def test_a_real_ctrl_c_is_caught_and_python_then_exits_cleanly():
    script = (
        "import signal, threading, nhlp_geo as ng\n"
        "from tests.solvers.milp.problems import hard\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "press = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])\n"
        "def watch(report):\n"
        "    if report.objective is not None and press.ident is None: press.start()\n"
        "print(ng.solve(hard(20, 16), method='highs', progress=watch).stopped_by)\n"
    )
    root = Path(__file__).parents[3]
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=root, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupt\n", "")


def test_a_callback_that_fails_stops_the_solver():
    with pytest.raises(ZeroDivisionError):
        solve(hard(20, 16), method="highs", time_limit=None, progress=lambda _: 1 / 0)


def test_a_target_gap_stops_early_with_a_valid_bound(solver):
    problem = hard(8, 12, max_sites=4)
    found = solve(problem, method=solver, gap=0.9, threads=1)
    assert (found.status, found.stopped_by) == ("feasible", "gap")
    assert 0 < found.gap <= 0.9
    assert found.bound >= oracle.optimum(problem)


def test_the_number_of_threads_can_change_between_calls(solver):
    problem = hard(3, 5)
    for threads in (1, 2, None, 1):
        found = solve(problem, method=solver, threads=threads)
        assert found.objective == pytest.approx(oracle.optimum(problem), abs=1e-6)


def test_nothing_is_printed_or_written(solver, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve(hard(3, 5), method=solver)
    assert tuple(capfd.readouterr()) == ("", "")
    assert not list(tmp_path.iterdir())


class TestWhenTheSolverErrs:
    @pytest.fixture
    def distort(self, monkeypatch):
        """Let a function alter what HiGHS really found."""
        real = highs.run

        def install(alter):
            monkeypatch.setattr(highs, "run", lambda job: alter(job, real(job)))

        return install

    @pytest.mark.parametrize("ending", ["solved", "infeasible", "failed"])
    def test_a_bound_below_its_own_plan_is_no_proof(self, distort, ending):
        def lower_the_bound(job, _):
            job.bound -= 0.1
            return ending

        distort(lower_the_bound)
        found = solve(small(budget=100), method="highs")
        assert (found.selected, found.status, found.stopped_by) == ([1], "feasible", "tolerance")
        assert found.bound == 2

    def test_an_overrated_plan_is_kept_until_the_others_are_ruled_out(self, distort):
        def raise_the_bound(job, ending):
            job.bound += 0.01
            return ending

        distort(raise_the_bound)
        problem = hard(3, 4)
        found = solve(problem, method="highs")
        assert found.status == "optimal"
        assert found.selected == oracle.ranking(problem)[0].plan

    def test_a_failure_is_not_blamed_on_the_budget_or_the_clock(self, distort):
        def fail(job, _):
            job.plans.clear()
            return "failed"

        distort(fail)
        with pytest.raises(NoPlanYetError, match=r"HiGHS gave up.*'search'"):
            solve(small(), method="highs")

    def test_its_exception_reaches_the_caller(self, distort):
        distort(lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            solve(small(), method="highs")


class TestGurobi:
    def test_absent(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "gurobipy", None)
        monkeypatch.delitem(sys.modules, "nhlp_geo.solvers.milp.gurobi", raising=False)
        with pytest.raises(InputError, match=r"not installed.*pip install gurobipy.*'highs'"):
            solve(small(), method="gurobi")

    def test_its_free_licence_is_too_small(self):
        pytest.importorskip("gurobipy")
        with pytest.raises(InputError, match=r"licence is too small.*6,781 rows.*'search'"):
            solve(hard(30, 15), method="gurobi")

    def test_its_licence_is_unreadable(self, tmp_path):
        pytest.importorskip("gurobipy")
        (tmp_path / "gurobi.lic").write_text("TYPE=NODE\n", encoding="ascii")
        script = (
            "import os, sys; os.environ['GRB_LICENSE_FILE'] = sys.argv[1]; import nhlp_geo as ng\n"
            "problem = ng.Problem(utility=[[1]], demand=[1], cost=[1], max_sites=1)\n"
            "ng.solve(problem, method='gurobi')"
        )
        command = [sys.executable, "-c", script, tmp_path / "gurobi.lic"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert "InputError: Gurobi could not run" in done.stderr

    def test_ctrl_c_gives_the_plan_in_hand(self, monkeypatch):
        pytest.importorskip("gurobipy")
        monkeypatch.setattr(solving, "REPORT_EVERY", 0)
        problem = hard(13, 12)
        found = solve(problem, method="gurobi", threads=1, progress=press_ctrl_c_at_the_first_plan)
        assert (found.status, found.stopped_by) == ("feasible", "interrupt")
        assert evaluate(problem, found.selected).feasible
        assert found.bound >= solve(problem).objective


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        solve_milp(small(), solver="HiGHS", time_limit=1)
