"""Finding a Python, and installing the engine with it. This part of the plugin needs no QGIS."""

import json
import os
import shutil
import ssl
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest
from uv import find_uv_bin

from qgis_plugin.nhlp_geo_qgis.engine import authorities, interpreters
from qgis_plugin.nhlp_geo_qgis.engine.client import Engine
from qgis_plugin.nhlp_geo_qgis.engine.failures import BlockedError
from qgis_plugin.nhlp_geo_qgis.engine.installation import Installation
from qgis_plugin.nhlp_geo_qgis.engine.places import local_home
from qgis_plugin.nhlp_geo_qgis.engine.processes import Watcher
from qgis_plugin.nhlp_geo_qgis.errors import CancelledError, EngineMissingError, PluginError
from qgis_plugin.nhlp_geo_qgis.identity import version
from tests.qgis_plugin.office import BASE_PYTHON, Office, quick_python, script, small_engine, wheel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are shell scripts")
PYTHON = sys.executable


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
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    (bundle / "bin").mkdir()
    yield bundle
    assert not (tmp_path / "launched").exists()


@pytest.fixture
def office(computer, tmp_path_factory, monkeypatch):
    """Put that computer in an office."""
    with monkeypatch.context() as patch:
        patch.setenv("PATH", os.defpath)
        running = Office(tmp_path_factory.mktemp("office"))
    for name in list(os.environ):
        if name in authorities.VARIABLES or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, value in running.environment.items():
        monkeypatch.setenv(name, value)
    with running:
        yield running


def test_qgis_is_never_launched_and_each_python_is_checked(computer, tmp_path):
    script(computer / "python3", "echo 3 9 1 1 1")
    script(computer / "python3.12", "exit 1")
    script(computer / "python3.13", "echo 3 13 0 1 1")
    script(computer / "python3.30", "echo 3 30 1 1 1")
    script(computer / "bin" / "python3", "echo 3 12 1 0 1")
    script(computer / "bin" / "python3.11", "echo 3 11 1 1 1")
    script(computer / "python3-config", f"echo > '{tmp_path}/launched'")
    script(computer / "python3.11", "echo win-arm64 3 12 1 1 1")
    found = [(i.version, i.hosts_engine) for i in interpreters.interpreters(tmp_path, Watcher())]
    unfit = [((3, 9), False), ((3, 13), False), ((3, 12), False)]
    assert found == [*unfit, ((3, 11), True), ((3, 30), True), ((3, 12), True)]
    with pytest.raises(EngineMissingError, match="QGIS is not a Python interpreter"):
        interpreters.named_python(sys.executable)


@pytest.mark.parametrize("python", ["bin/python", "Scripts/python.exe"])
def test_an_engine_is_named_by_its_python_its_folder_or_its_command(tmp_path, python):
    python = script(tmp_path / "mon env" / python, "")
    command = script(python.with_name(f"nhlp-geo{python.suffix}"), "")
    for name in (python, f' "{python}" ', python.parent, tmp_path / "mon env", command):
        assert interpreters.named_python(str(name)) == python


def test_a_failed_update_keeps_the_engine_and_a_new_wheel_asks_for_one(computer, tmp_path):
    # The first Python runs, and cannot make an environment.
    script(computer / "python3", '[ "$1" = -c ] && echo 3 12 1 1 1')
    quick_python(computer / "bin" / "python3")
    home = tmp_path / "profil d'été"
    installation = Installation(home, small_engine(tmp_path))
    assert (installation.python(), installation.outdated()) == (None, None)
    python = installation.install(Watcher())
    assert (installation.python(), installation.outdated()) == (python, None)

    (tmp_path / "next").mkdir()
    update = Installation(home, small_engine(tmp_path / "next", "Requires-Dist: absent\n"))
    assert (update.python(), update.outdated()) == (None, version())
    with pytest.raises(PluginError, match=r"version of: absent \(Python 3.11 linux.*setup\.log"):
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
def old_mac(computer, office, tmp_path, monkeypatch):
    """Give the computer a Python 3.9 with pip, uv to install, and a local list of Pythons."""
    probe = '[ "$1" = -c ] && echo 3 9 1 1 1 && exit'
    script(computer / "bin" / "python3", f"{probe}\nexec '{PYTHON}' \"$@\"")
    launcher = f"#!/bin/sh\nexec '{find_uv_bin()}' \"$@\"\n"
    wheel(tmp_path, "uv", "1.0", {"uv-1.0.data/scripts/uv": launcher})
    major, minor, patch = sys.version_info[:3]
    if minor > 12:
        # The only Python at hand to stand for the download is this one.
        monkeypatch.setattr(f"{Installation.__module__}._WANTED", f"{major}.{minor}")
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
        "url": f"{office.url}/python.tar.gz",
        "sha256": None,
        "variant": None,
    }
    listing = {f"cpython-{major}.{minor}.{patch}-linux-{machine}-gnu": download}
    (tmp_path / "pythons.json").write_text(json.dumps(listing))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(tmp_path / "pythons.json"))
    return Installation(tmp_path / "home", small_engine(tmp_path))


def test_with_no_recent_python_uv_gets_one_through_the_proxy(old_mac, office, tmp_path):
    with pytest.raises(PluginError, match="can download one with uv"):
        old_mac.install(Watcher())
    assert not (old_mac.home / "uv").exists()

    name = f"python{sys.version_info.major}.{sys.version_info.minor}"
    unneeded = {"site-packages", "test", "__pycache__", "idlelib", "tkinter", "lib2to3"}

    def needed(member):
        return None if Path(member.name).name in unneeded or member.name.endswith(".a") else member

    archive = office.files / "python.tar.gz"
    with tarfile.open(archive, "w:gz", compresslevel=0, dereference=True) as tar:
        tar.add(BASE_PYTHON, f"python/bin/{name}")
        tar.add(Path(os.__file__).parent, f"python/lib/{name}", filter=needed)
    trust = authorities.gather(tmp_path / "all.pem", office.authority.read_bytes())
    old_mac = replace(old_mac, variables=trust | office.through_proxy())
    python = old_mac.install(Watcher(), download_python=True)
    assert office.proxy.asked
    assert python.resolve().is_relative_to(old_mac.home / "python")
    assert Engine(old_mac.python()).check(Watcher()) == version()
    # An update needs no second download.
    again = next(interpreters.interpreters(old_mac.home, Watcher()))
    assert again.hosts_engine
    assert again.path.resolve() == python.resolve()
    shutil.rmtree(old_mac.home)
    archive.unlink()


@pytest.mark.parametrize(
    ("password", "cause"), [("sesame", "certificate is not trusted"), ("typo", "name and password")]
)
def test_a_failed_download_of_python_names_the_way_out(old_mac, office, password, cause):
    old_mac = replace(old_mac, variables=office.through_proxy(password) | {"UV_HTTP_RETRIES": "0"})
    with pytest.raises(PluginError, match=rf"{cause}.*Install Python 3\.12 yourself"):
        old_mac.install(Watcher(), download_python=True)
    log = old_mac.log.read_text(encoding="utf-8")
    assert "python.tar.gz" in log
    assert password not in log
    assert old_mac.python() is None


@pytest.mark.parametrize(
    ("system", "folder"),
    [("win32", "Local"), ("darwin", "Library/Application Support"), ("linux", ".local/share")],
)
def test_each_profile_has_an_engine_in_the_local_data(tmp_path, monkeypatch, system, folder):
    for name, value in {"HOME": tmp_path, "LOCALAPPDATA": tmp_path / "Local"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setenv("XDG_DATA_HOME", "")
    monkeypatch.setattr(sys, "platform", system)
    homes = {local_home(tmp_path / "Roaming" / qgis / "default") for qgis in ("QGIS3", "QGIS4")}
    assert [home.parent for home in homes] == [tmp_path / folder / "nhlp-geo" / "engines"] * 2


def test_an_engine_in_the_profile_serves_until_an_update_moves_it_out(computer, tmp_path):
    quick_python(computer / "python3")
    former, home = tmp_path / "profile" / "nhlp_geo", tmp_path / "local"
    python = Installation(former, small_engine(tmp_path)).install(Watcher())
    assert Installation(home, small_engine(tmp_path), former=former).python() == python

    (former / "notes.txt").write_text("the user's")
    update = Installation(home, small_engine(tmp_path, "Summary: later\n"), former=former)
    assert (update.python(), update.outdated()) == (None, version())
    assert update.install(Watcher()) == update.python()
    assert update.python().is_relative_to(home)
    assert [path.name for path in former.iterdir()] == ["notes.txt"]


def test_nothing_is_built_and_a_python_that_has_wheels_is_chosen(computer, tmp_path):
    # The newest version is a source archive, and only the second kind of Python sees a wheel.
    (tmp_path / "setup.py").write_text(f"open(r'{tmp_path}/launched', 'w')")
    with tarfile.open(tmp_path / "tiny-2.0.tar.gz", "w:gz") as tar:
        tar.add(tmp_path / "setup.py", "tiny-2.0/setup.py")
    (tmp_path / "aside").mkdir()
    tiny = wheel(tmp_path / "aside", "tiny", "1.0", {"tiny.py": ""})
    for name in ("python3", "python3.12"):
        quick_python(computer / name, "any 3 12 1 1 1")
    quick_python(computer / "bin" / "python3", first=f"/bin/cp '{tiny}' '{tmp_path}'")
    installation = Installation(tmp_path / "home", small_engine(tmp_path, "Requires-Dist: tiny\n"))
    python = installation.install(Watcher())
    assert list(python.parents[1].glob("lib/*/site-packages/tiny-1.0.dist-info"))
    assert installation.log.read_text(encoding="utf-8").count(" -m venv ") == 2


def test_the_authorities_of_every_source_are_gathered_but_damaged_ones(office, tmp_path):
    def trusted(known):
        variables = authorities.gather(tmp_path / "é" / "all.pem", known)
        (bundle,) = set(variables.values())
        return set(ssl.create_default_context(cafile=bundle).get_ca_certs(binary_form=True))

    def der(file):
        return ssl.PEM_cert_to_DER_cert(file.read_text())

    ours = office.authority.read_bytes()
    system = ssl.create_default_context(cafile="/etc/ssl/certs/ca-certificates.crt")
    before = trusted(b"")
    assert before >= {der(office.other_authority), *system.get_ca_certs(binary_form=True)}
    damaged = ours[:100] + ours[200:]
    assert trusted(damaged + ours.replace(b"\n", b"\r\n")) - before == {der(office.authority)}
    assert trusted(b"") == before


@pytest.mark.parametrize(
    ("password", "remedy"), [("sesame", "Manage Certificates"), ("typo", "name and password")]
)
def test_a_refusal_is_explained_with_no_password_shown(
    computer, office, tmp_path, password, remedy
):
    quick_python(computer / "python3")
    variables = authorities.gather(tmp_path / "all.pem") | office.through_proxy(password)
    needy = small_engine(tmp_path, "Requires-Dist: tiny\n")
    installation, events = Installation(tmp_path / "home", needy, variables), []
    with pytest.raises(BlockedError, match=remedy):
        installation.install(Watcher(events.append))
    assert password not in f"{events} {installation} {installation.log.read_text()}"


def test_a_proxy_that_pip_quotes_loses_its_password(computer, tmp_path):
    script(computer / "python3", '[ "$1" = -c ] && echo 3 12 1 1 1 || ! echo "at $HTTPS_PROXY"')
    variables = {"HTTPS_PROXY": "http://anne:a@b@127.0.0.1:1"}
    installation = Installation(tmp_path / "home", small_engine(tmp_path), variables)
    with pytest.raises(PluginError):
        installation.install(Watcher())
    assert "at http://***@127.0.0.1:1" in installation.log.read_text()


def test_an_authority_in_the_settings_of_pip_is_not_hidden(computer, office, tmp_path, monkeypatch):
    quick_python(computer / "python3")
    stated = f"[global]\ncert = {office.authority}\n[download]\nproxy = not-for-the-log"
    (tmp_path / "pip.conf").write_text(stated)
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    needy = small_engine(tmp_path, "Requires-Dist: tiny\n")
    variables = authorities.gather(tmp_path / "all.pem") | office.through_proxy()
    installation = Installation(tmp_path / "home", needy, variables)
    installation.install(Watcher())
    log = installation.log.read_text()
    assert "tiny-1.0" in log.partition("Successfully installed")[2]
    assert "not-for-the-log" not in log
