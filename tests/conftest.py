"""Fixtures for every test: the real data, a private cache, and no silent skip in CI."""

import os
import signal
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared"))
NO_DATA = "no real data"

# Messages follow the system's language, and the tests read them in English.
os.environ["LANGUAGE"] = "en"
# No test, nor any process that it starts, may reach a real service: "none" is refused at once.
os.environ["NHLP_GEO_OVERPASS_URL"] = "none"
for _role in ("ROADS", "COMMUNES", "INCOME", "PRICES", "MOVES"):
    os.environ[f"NHLP_GEO_URL_{_role}"] = "none"
# A shell has its background jobs ignore Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """Return the folder of real data, which is read in place and is no part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"{NO_DATA} in {SHARED}; set NHLP_GEO_SHARED")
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
    skipped = reporter.stats.get("skipped", []) if reporter else []
    if not (SHARED / "data").is_dir():
        skipped = [report for report in skipped if NO_DATA not in str(report.longrepr)]
    if os.environ.get("CI") and skipped:
        reporter.write_line("CI may skip only the tests of real data that is absent.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
