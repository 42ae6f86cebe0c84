"""Studies from département numbers alone, against publishers on loopback."""

import shutil
from pathlib import Path

import geopandas as gpd
import pytest

import nhlp_geo as ng
from tests.cli.conftest import summary
from tests.inputs.download.publishers import Publishers


@pytest.fixture
def publishers(monkeypatch):
    with Publishers() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def test_what_fetch_got_is_not_asked_for_again(run, publishers, cache):
    printed = run("fetch --departements 92,95").stdout
    files = [Path(line.split(maxsplit=1)[1]) for line in printed.splitlines()]
    assert len(files) >= 3
    assert all(file.is_file() and cache in file.parents for file in files)
    asked = len(publishers.requests)
    run("solve --departements 92,95 --roads straight --max-sites 2 --out out")
    assert len(publishers.requests) == asked
    assert {code[:2] for code in ng.read_plan("out").sites["id"]} == {"92", "95"}


@pytest.mark.parametrize("own", ["", "--demand 'layers.gpkg|layername=demand'"])
def test_a_summary_downloads_again_what_the_cache_has_lost(run, publishers, cache, own):
    run("prepare --departements 92 --out layers.gpkg")
    run(f"solve --departements 92 {own} --roads straight --max-sites 2 --out out")
    assert summary()["in_memory"] is False
    shutil.rmtree(cache / "data")
    run("solve out --out again")
    assert summary("again")["objective"] == summary()["objective"]


def test_solve_fetches_what_it_lacks_and_prices_the_users_parcels(run, publishers):
    run("prepare --departements 92 --buyers 500 --out layers.gpkg")
    communes = gpd.read_file("layers.gpkg", layer="communes")[:3]
    gpd.GeoDataFrame({"id": ["a", "b", "c"]}, geometry=communes.representative_point()).to_file(
        "p.gpkg"
    )
    run("solve --departements 92 --sites p.gpkg --roads straight --max-sites 2 --out out")
    assert ng.read_plan("out").sites["price"].tolist() == communes["price"].tolist()
    assert summary()["in_memory"] is False
    own = "--demand 'layers.gpkg|layername=demand' --sites 'layers.gpkg|layername=sites'"
    run(f"solve {own} --roads straight --max-sites 1 --out own")
    assert summary("own")["buyers"] == pytest.approx(500)
    assert (
        "may hold your edits" in run("prepare --departements 92 --out layers.gpkg", code=2).stderr
    )
