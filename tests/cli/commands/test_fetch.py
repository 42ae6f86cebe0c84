"""Studies from département numbers alone, against publishers on loopback."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pytest

import nhlp_geo as ng
from tests.cli.conftest import summary
from tests.inputs.download.publishers import Publishers, codes, price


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


def test_a_dry_run_asks_nothing_and_knows_what_the_cache_holds(run, publishers, cache):
    def dry(more=""):
        publishers.requests.clear()
        answer = json.loads(run(f"fetch --departements 92,95,67 --dry-run --json {more}").stdout)
        assert publishers.requests == []
        return answer

    first = dry()
    assert [file["what"] for file in first["files"]] == ["communes"] * 3 + ["income"] + 4 * [
        "prices"
    ]
    assert first["megabytes"] == sum(file["megabytes"] for file in first["files"]) > 0
    assert first["roads_megabytes"] > first["main_roads_megabytes"] > 0
    assert (first["without_dvf"], list(cache.iterdir())) == (["67"], [])
    run("fetch --departements 92")
    cached = [file["cached"] for file in dry()["files"]]
    assert cached == [True, False, False, True, True, False, True, False]
    run("fetch --departements 92,95,67")
    assert dry()["megabytes"] == 0
    assert dry("--refresh")["megabytes"] == first["megabytes"]
    assert [f["what"] for f in dry("--moves")["files"] if not f["cached"]] == ["moves"]
    assert "À télécharger" in run("fetch --departements 75 --dry-run --lang fr").stdout


def test_moves_need_no_departement(run, publishers):
    files = json.loads(run("fetch --moves --json").stdout)
    assert (list(files), publishers.requests) == (["moves"], ["/moves"])
    assert Path(files["moves"][0]).is_file()


def test_own_prices_for_alsace_leave_the_other_departements_to_dvf(run, publishers, cache):
    Path("own.csv").write_text("code,price\n" + "".join(f"{c},2500\n" for c in codes("67")))
    line = "solve --departements 67,92 --prices own.csv --roads straight --max-sites 2 --out out"
    run(line)
    prices = ng.read_plan("out").sites["price"].tolist()
    assert prices == [2500] * 9 + [price(code) for code in codes("92")]
    shutil.rmtree(cache / "data")
    run("solve out --out again")
    assert summary("again")["objective"] == summary()["objective"]
    with Path("own.csv").open("a") as file:
        file.writelines(f"{code},4000\n" for code in codes("92"))
    shutil.rmtree(cache / "data")
    publishers.requests.clear()
    run(line)
    assert not any("csv" in path for path in publishers.requests)
