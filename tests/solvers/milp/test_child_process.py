import subprocess
import sys

import pytest

from nhlp_geo import NoPlanYetError, lp_relaxation, solve
from nhlp_geo.solvers.milp import child_process, solve_milp
from tests import oracle
from tests.solvers.milp.problems import hard


@pytest.fixture
def children(monkeypatch):
    """List the processes that get started."""
    started = []

    class Listed(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Listed)
    return started


def test_a_child_process_gives_the_same_answers(children, monkeypatch):
    problem = hard(4, 6, max_sites=3)
    relaxed = lp_relaxation(problem)
    assert not children
    monkeypatch.setattr(child_process, "CHILD_FROM_ROWS", 0)
    found = solve(problem, method="highs")
    assert (found.selected, found.status) == (oracle.ranking(problem)[0].plan, "optimal")
    assert lp_relaxation(problem) == pytest.approx(relaxed)
    assert [child.poll() is not None for child in children] == [True, True]


def test_the_time_limit_ends_the_child_of_a_large_milp(children):
    assert solve_milp(hard(100, 40), solver="highs", time_limit=1).stopped_by == "time_limit"
    (child,) = children
    assert child.wait(30) != 0


def test_a_child_that_dies_is_reported(children):
    with pytest.raises(NoPlanYetError, match="HiGHS gave up"):
        solve(hard(100, 40), method="highs", progress=lambda _: [c.kill() for c in children])


def test_a_host_application_is_never_launched(children, monkeypatch):
    monkeypatch.setattr(child_process, "CHILD_FROM_ROWS", 0)
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    assert solve(hard(2, 3), method="highs").status == "optimal"
    assert not children
