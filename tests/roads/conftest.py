import pytest

from nhlp_geo.roads.routing import trips


@pytest.fixture(params=["dijkstra", "hierarchy"])
def router(request, monkeypatch):
    """Run a test on each of the two routers, whatever the size of its job."""
    limit = 10**12 if request.param == "dijkstra" else -1
    monkeypatch.setattr(trips, "SMALL_JOB", limit)
    monkeypatch.setattr(trips, "FEW_SEARCHES", limit)


@pytest.fixture(autouse=True)
def _no_real_server(monkeypatch):
    """Make a download that names no server of the test's own an error."""
    monkeypatch.setenv("NHLP_GEO_OVERPASS_URL", "none")
    monkeypatch.setenv("NHLP_GEO_URL_ROADS", "none")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
