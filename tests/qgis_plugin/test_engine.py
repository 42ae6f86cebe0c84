"""Finding, installing and running the engine. This part of the plugin needs no QGIS."""

import json
import os
import shutil
import sys
import tarfile
import time
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from uv import find_uv_bin

from qgis_plugin.nhlp_geo_qgis.engine import client, interpreters, processes
from qgis_plugin.nhlp_geo_qgis.engine.client import Engine
from qgis_plugin.nhlp_geo_qgis.engine.installation import Installation
from qgis_plugin.nhlp_geo_qgis.engine.processes import Watcher
from qgis_plugin.nhlp_geo_qgis.errors import (
    CancelledError,
    EngineMissingError,
    PluginError,
)
from qgis_plugin.nhlp_geo_qgis.identity import version

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are shell scripts")
PYTHON = Path(sys.executable)
BASE_PYTHON = PYTHON.resolve()
UV = find_uv_bin()


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
    path.chmod(0o755)
    return path


def wheel(folder, name, number, files, needs=""):
    info = f"{name}-{number}.dist-info"
    path = folder / f"{name}-{number}-py3-none-any.whl"
    stated = f"Metadata-Version: 2.1\nName: {name}\nVersion: {number}\n{needs}"
    tags = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files = {**files, f"{info}/METADATA": stated, f"{info}/WHEEL": tags, f"{info}/RECORD": ""}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in files.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100755 << 16
            archive.writestr(entry, content)
    return path


def small_engine(folder, needs=""):
    """Return a wheel that answers ``--version``, and has nothing to download."""
    main = {"nhlp_geo/__main__.py": f"print('nhlp-geo {version()}')"}
    return wheel(folder, "nhlp_geo", version(), main, needs)


@pytest.fixture
def computer(tmp_path, monkeypatch):
    """Make a computer with QGIS as on Windows or macOS, no Python, and no package index."""
    bundle = tmp_path / "Applications é" / "QGIS.app"
    qgis = script(bundle / "QGIS", f"echo > '{tmp_path}/launched'")
    for name, value in (("executable", qgis), ("prefix", bundle), ("base_prefix", bundle)):
        monkeypatch.setattr(sys, name, str(value))
    monkeypatch.setattr(interpreters, "_SYSTEM_FOLDERS", ())
    monkeypatch.setenv("PATH", str(bundle))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    (bundle / "bin").mkdir()
    yield bundle
    assert not (tmp_path / "launched").exists()


def test_qgis_is_never_launched_and_each_python_is_checked(computer, tmp_path):
    script(computer / "python3", "echo 3 9 1 1 1")
    script(computer / "python3.12", "exit 1")
    script(computer / "python3.13", "echo 3 13 0 1 1")
    script(computer / "python3.30", "echo 3 30 1 1 1")
    script(computer / "bin" / "python3", "echo 3 12 1 0 1")
    script(computer / "bin" / "python3.11", "echo 3 11 1 1 1")
    script(computer / "python3-config", f"echo > '{tmp_path}/launched'")
    found = [(i.version, i.hosts_engine) for i in interpreters.interpreters(tmp_path, Watcher())]
    unfit = [((3, 9), False), ((3, 13), False), ((3, 12), False)]
    assert found == [*unfit, ((3, 11), True), ((3, 30), True)]
    with pytest.raises(EngineMissingError, match="QGIS is not a Python interpreter"):
        interpreters.named_python(sys.executable)


@pytest.mark.parametrize("python", ["bin/python", "Scripts/python.exe"])
def test_an_engine_is_named_by_its_python_its_folder_or_its_command(tmp_path, python):
    python = script(tmp_path / "mon env" / python, "")
    command = script(python.with_name(f"nhlp-geo{python.suffix}"), "")
    for name in (python, f' "{python}" ', python.parent, tmp_path / "mon env", command):
        assert interpreters.named_python(str(name)) == python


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


def test_a_failed_update_keeps_the_engine_and_a_new_wheel_asks_for_one(computer, tmp_path):
    # The first Python runs, and cannot make an environment.
    script(computer / "python3", '[ "$1" = -c ] && echo 3 12 1 1 1')
    # The second borrows a pip for its environments, which is quicker than unpacking one.
    pip = Path(find_spec("pip").origin).parent
    script(
        computer / "bin" / "python3",
        f"""[ "$1" = -c ] && exec '{BASE_PYTHON}' "$@"
        '{BASE_PYTHON}' "$@" --without-pip && /bin/ln -s '{pip}' "$3"/lib/*/site-packages""",
    )
    home = tmp_path / "profil d'été"
    installation = Installation(home, small_engine(tmp_path))
    assert installation.python() is None
    python = installation.install(Watcher())
    assert installation.python() == python

    (tmp_path / "next").mkdir()
    update = Installation(home, small_engine(tmp_path / "next", "Requires-Dist: absent\n"))
    assert update.python() is None
    with pytest.raises(PluginError, match=r"libraries could not be installed.*setup\.log"):
        update.install(Watcher())
    assert "No matching distribution found for absent" in update.log.read_text(encoding="utf-8")
    assert list(home.glob("engine-*")) == [python.parents[1]]
    assert Engine(installation.python()).check(Watcher()) == version()


def test_cancelling_the_set_up_leaves_no_engine(computer, tmp_path):
    (computer / "python3").symlink_to(BASE_PYTHON)
    installation = Installation(tmp_path / "home", small_engine(tmp_path))
    with pytest.raises(CancelledError):
        installation.install(Watcher(cancelled=lambda: any(installation.home.glob("engine-*"))))
    assert [path.name for path in installation.home.iterdir()] == ["setup.log"]


@pytest.fixture
def old_mac(computer, tmp_path, monkeypatch):
    """Give the computer a Python 3.9 with pip, uv to install, and a local list of Pythons."""
    probe = '[ "$1" = -c ] && echo 3 9 1 1 1 && exit'
    script(computer / "bin" / "python3", f"{probe}\nexec '{PYTHON}' \"$@\"")
    launcher = f"#!/bin/sh\nexec '{UV}' \"$@\"\n"
    wheel(tmp_path, "uv", "1.0", {"uv-1.0.data/scripts/uv": launcher})
    major, minor, patch = sys.version_info[:3]
    machine = os.uname().machine
    download = {
        "name": "cpython",
        "arch": {"family": machine, "variant": None},
        "os": "linux",
        "libc": "gnu",
        "major": major,
        "minor": minor,
        "patch": patch,
        "prerelease": "",
        "url": (tmp_path / "python.tar.gz").as_uri(),
        "sha256": None,
        "variant": None,
    }
    listing = {f"cpython-{major}.{minor}.{patch}-linux-{machine}-gnu": download}
    (tmp_path / "pythons.json").write_text(json.dumps(listing))
    monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(tmp_path / "pythons.json"))
    return Installation(tmp_path / "home", small_engine(tmp_path))


def test_with_no_recent_python_uv_gets_one(old_mac, tmp_path):
    with pytest.raises(PluginError, match="can download one with uv"):
        old_mac.install(Watcher())
    assert not (old_mac.home / "uv").exists()

    name = f"python{sys.version_info.major}.{sys.version_info.minor}"
    unneeded = {"site-packages", "test", "__pycache__", "idlelib", "tkinter", "lib2to3"}

    def needed(member):
        return None if Path(member.name).name in unneeded or member.name.endswith(".a") else member

    with tarfile.open(tmp_path / "python.tar.gz", "w:gz", compresslevel=0, dereference=True) as tar:
        tar.add(BASE_PYTHON, f"python/bin/{name}")
        tar.add(Path(os.__file__).parent, f"python/lib/{name}", filter=needed)
    python = old_mac.install(Watcher(), download_python=True)
    assert python.resolve().is_relative_to(old_mac.home / "python")
    assert Engine(old_mac.python()).check(Watcher()) == version()
    shutil.rmtree(old_mac.home)


def test_a_failed_download_of_python_names_the_way_out(old_mac):
    with pytest.raises(PluginError, match=r"Install Python 3\.13 yourself, from python\.org"):
        old_mac.install(Watcher(), download_python=True)
    assert "python.tar.gz" in old_mac.log.read_text(encoding="utf-8")
    assert old_mac.python() is None
