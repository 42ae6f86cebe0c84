"""Fixtures for every test: the real data, a private cache, and no silent skip in CI."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """Return the folder of real data, which is read in place and is no part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"no real data in {SHARED}; set NHLP_GEO_SHARED")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _session_cache(tmp_path_factory):
    """Keep fixtures that outlive one test out of the user's cache too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NHLP_GEO_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Give each test an empty cache folder."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("NHLP_GEO_CACHE", str(folder))
    return folder


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("CI must run every test, and some were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
