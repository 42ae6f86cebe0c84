"""Running the engine. This part of the plugin needs no QGIS."""

import json
import os
import sys
import time
from pathlib import Path

import pytest

from qgis_plugin.nhlp_geo_qgis.engine import client, processes
from qgis_plugin.nhlp_geo_qgis.engine.client import Engine
from qgis_plugin.nhlp_geo_qgis.engine.processes import Watcher
from qgis_plugin.nhlp_geo_qgis.errors import (
    CancelledError,
    EngineMissingError,
    PluginError,
)
from qgis_plugin.nhlp_geo_qgis.identity import version
from tests.qgis_plugin.office import script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are shell scripts")
PYTHON = Path(sys.executable)


def test_the_engine_inherits_nothing_that_points_into_qgis(tmp_path, monkeypatch):
    names = "PYTHONHOME PYTHONPATH PYTHONEXECUTABLE PROJ_LIB PROJ_DATA GDAL_DATA GDAL_DRIVER_PATH"
    for name in [*names.split(), "NHLP_GEO_CACHE"]:
        monkeypatch.setenv(name, str(tmp_path))
    before = dict(os.environ)
    command = [PYTHON, "-c", "import os; print(*os.environ, sep='\\n')"]
    seen = processes.run(command, folder=tmp_path, variables={}, cancelled=lambda: False)
    assert set(seen.output.split()) & {*names.split(), "NHLP_GEO_CACHE"} == {"NHLP_GEO_CACHE"}
    assert Engine(PYTHON).check(Watcher()) == version()
    assert dict(os.environ) == before


def test_cancelling_ends_the_engines_children_too(tmp_path):
    heard = []
    parent = script(tmp_path / "parent", "sleep 60 & echo $!; wait")
    with pytest.raises(CancelledError):
        processes.run(
            [parent],
            folder=tmp_path,
            variables={},
            cancelled=lambda: bool(heard),
            on_output=heard.append,
        )
    command, deadline = Path("/proc", heard[0], "cmdline"), time.monotonic() + 10
    while command.exists() and command.read_bytes():
        assert time.monotonic() < deadline


def test_plugin_and_engine_refuse_each_others_other_versions(tmp_path, monkeypatch):
    newer = script(tmp_path / "python", "echo nhlp-geo 99.0.0")
    with pytest.raises(EngineMissingError, match=rf"version {version()}, .* version 99\.0\.0"):
        Engine(newer).check(Watcher())
    monkeypatch.setattr(client, "version", lambda: "98.1.0")
    with pytest.raises(PluginError, match=r"plugin is version 98\.1\.0"):
        Engine(PYTHON).run("study", {}, Watcher())


def test_a_users_text_reaches_the_engine_as_typed(tmp_path):
    columns = {"demand": '--help "x" $(y) %PATH% é; a=b', "id": "-n"}
    files = [str(tmp_path / "a, b.csv"), str(tmp_path / "*.csv")]
    options = {"demand_columns": columns, "income": files, "ferries": False, "budget": None}
    assert json.loads(Engine(PYTHON).run("study", options, Watcher())) == options


@pytest.mark.parametrize(
    ("option", "value", "expected"),
    [
        ("metric", None, "“Measured as”"),
        ("metric", "time", "“Measured as: Time”"),
        ("metric", "{x}", "“Measured as” = {x}"),
        ("site_columns", "price=Prix, 2024,cost=a=b", "“Price” = Prix, 2024, “Cost” = a=b"),
        ("decimal", ",", "decimal = , (in a study file)"),
    ],
)
def test_an_option_in_a_message_is_called_by_its_label(option, value, expected):
    names = {"metric": "Measured as", "metric=time": "Measured as: Time", "metric=None": "No"}
    names |= {"site_columns.price": "Price", "site_columns.cost": "Cost"}
    said = {"message": "Use --a-flag.", "parts": ["Use ", {"option": option, "value": value}, "."]}
    assert client.worded(said, names) == f"Use {expected}."


def test_a_crash_is_explained_and_stray_lines_are_logged(tmp_path):
    lines = r"printf '[1]\n\377\nSegmentation fault\n' >&2; exit 139"
    events = []
    with pytest.raises(PluginError, match=r"unexpectedly \(code 139\).* Segmentation fault$"):
        Engine(script(tmp_path / "python", lines)).run("solve", {}, Watcher(events.append))
    assert [event["event"] for event in events] == ["log"] * 3
