"""The engine that stays alive between commands. This needs no QGIS."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from qgis_plugin.nhlp_geo_qgis.engine import resident
from qgis_plugin.nhlp_geo_qgis.engine.client import Engine
from qgis_plugin.nhlp_geo_qgis.engine.processes import Watcher
from qgis_plugin.nhlp_geo_qgis.errors import CancelledError, PluginError

ENGINE = Engine(Path(sys.executable))


@pytest.fixture(autouse=True)
def _released():
    resident.release()
    yield
    resident.release()


def ask(engine=ENGINE, **options):
    """Return the answer to a command, and the process that waits for the next."""
    answer = json.loads(engine.run("study", options, Watcher()))
    return answer, resident._idle[0].program._process.pid


def test_one_process_answers_in_turn_and_remembers_no_option():
    first, process = ask(max_sites=2)
    with pytest.raises(PluginError) as refused:
        ask(budget="x")
    assert refused.value.option == "budget"
    assert (first, ask(threads=5)) == ({"max_sites": 2}, ({"threads": 5}, process))


def test_another_starts_after_a_death_a_cancel_or_a_change_of_proxy():
    processes = [ask()[1]]
    os.kill(processes[0], signal.SIGKILL)
    os.waitid(os.P_PID, processes[0], os.WEXITED | os.WNOWAIT)
    processes.append(ask()[1])
    with pytest.raises(CancelledError):
        ENGINE.run("study", {}, Watcher(cancelled=lambda: True))
    processes.append(ask()[1])
    processes.append(ask(Engine(ENGINE.python, {"HTTPS_PROXY": "http://127.0.0.1:9"}))[1])
    assert len(set(processes)) == 4
    assert [Path("/proc", str(each)).exists() for each in processes] == [False, False, False, True]


def test_an_engine_that_is_left_alone_ends(monkeypatch):
    monkeypatch.setattr(resident, "IDLE_SECONDS", 0.5)
    process, deadline = Path("/proc", str(ask()[1])), time.monotonic() + 10
    while process.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not resident.is_up(ENGINE.python)
