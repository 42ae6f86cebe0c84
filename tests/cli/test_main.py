"""The command as a process of its own."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.conftest import OWN, summary, write_town
from tests.towns import town

COMMAND = [sys.executable, "-m", "nhlp_geo"]


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_help_loads_no_heavy_library(lang):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help", "--lang", lang]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "geopandas", "folium"}


def test_the_demo_runs_in_an_ascii_locale_and_its_study_file_gives_its_plan(run):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    result = subprocess.run(
        [*COMMAND, "demo", "--lang", "fr"],
        env=os.environ | ascii_only,
        capture_output=True,
        check=True,
    )
    assert b"Avertissement" not in result.stderr
    assert b"Pire demande" in result.stdout
    folders = ["", "robust-demand", "robust-preference"]
    plans = [summary(Path("demo-results", folder)) for folder in folders]
    assert {plan["status"] for plan in plans} == {"optimal"}
    assert {plan["in_memory"] for plan in plans} == {False}
    assert len({tuple(plan["selected"]) for plan in plans}) == 3
    run("solve demo-results/inputs/study.toml")
    assert summary("demo-results/my-plan")["objective"] == pytest.approx(plans[0]["objective"])
    run("solve demo-results --out again")
    assert summary("again")["objective"] == pytest.approx(plans[0]["objective"])
    Path("demo-results/inputs/study.toml").write_bytes(b"# mine")
    run("demo")
    assert Path("demo-results/inputs/study.toml").read_bytes() == b"# mine"


@pytest.fixture
def _hearing_ctrl_c():
    """Keep a runner started in the background from passing on its deafness to Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_hearing_ctrl_c")
@pytest.mark.parametrize("how", ["stop file", *(["signal"] if os.name == "posix" else [])])
def test_stopping_keeps_the_best_plan(how):
    write_town(town(0, 150, 300))
    flags = (
        f"solve {OWN} --max-sites 12 --time-limit 200 --out out --progress json --stop-file stop"
    )
    with subprocess.Popen(
        [*COMMAND, *flags.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        next(line for line in process.stderr if json.loads(line).get("objective") is not None)
        if how == "signal":
            process.send_signal(signal.SIGINT)
        else:
            Path("stop").touch()
        printed = process.communicate()[0]
    assert process.returncode == 0
    assert (summary()["status"], summary()["stopped_by"]) == ("feasible", "interrupt")
    assert b"Not proved best" in printed
