"""A summary.json in place of a study file."""

import json
from pathlib import Path

import geopandas as gpd
import pytest
from shapely import LineString

import nhlp_geo as ng
from nhlp_geo.planning.demo import COMMUNES
from tests.cli.conftest import OWN, summary, write_town
from tests.towns import ranked

LAYERS = "--demand demand.gpkg --sites sites.gpkg"


def locate(sites):
    return ng.locate(ng.read_demand("demand.gpkg"), sites, distances="distances.csv", max_sites=2)


def test_sites_filtered_in_python_are_not_solved_again_from_the_whole_file(run, data):
    sites = ng.read_sites("sites.gpkg")
    kept = sites[~sites["id"].isin(ranked(*data, 2)[0]["plan"])]
    plan = locate(kept)
    plan.save("out")
    kept.to_file("kept.gpkg")
    for flags in ("", "--distances distances.csv", "--demand demand.gpkg --sites kept.gpkg"):
        result = run(f"solve out/summary.json --out again {flags}", code=2)
        assert "changed in memory" in result.stderr
    assert not Path("again").exists()
    run(f"solve out/summary.json --out again {OWN} --sites kept.gpkg")
    assert summary("again")["selected"] == list(plan.selected) != ranked(*data, 2)[0]["plan"]
    assert not summary("again")["in_memory"]


def test_a_plan_made_in_python_from_files_runs_again(run, data):
    locate(ng.read_sites("sites.gpkg")).save("out")
    run("solve out --out again")
    assert summary("again")["selected"] == ranked(*data, 2)[0]["plan"]


def test_a_summary_of_the_first_release_runs_again_from_its_list_of_inputs(run, data):
    locate(ng.read_sites("sites.gpkg")).save("out")
    earlier = {key: each for key, each in summary().items() if key not in ("in_memory", "credits")}
    for key in ("demand", "sites", "distances"):
        del earlier["options"][key]
    Path("out/summary.json").write_text(json.dumps(earlier))
    run("solve out --out again")
    assert summary("again")["selected"] == ranked(*data, 2)[0]["plan"]


@pytest.mark.parametrize(
    "flags",
    [
        f"{LAYERS} --distances distances.csv --dwelling-area 70 --encoding utf-8 --decimal .",
        f"{LAYERS} --roads straight --metric time --speed 30",
        f"{LAYERS} --roads roads.gpkg --road-flows",
        (
            "--demand demand.gpkg --sites own.csv --site-columns price=Tarif --crs EPSG:2154 "
            "--roads straight --cost-ratio 0.8"
        ),
        (
            "--communes {demo} --income {demo} --prices {demo} --departements 95,92,92 "
            "--buyers 900 --min-sales 2 --roads straight"
        ),
    ],
    ids=["table", "straight", "roads", "headers", "communes"],
)
def test_what_the_command_line_solves_it_can_solve_again(run, data, flags):
    demand, sites, distances = data
    write_town((demand, sites.assign(role=["excluded", *["candidate"] * 5]), distances))
    spokes = [
        LineString([end, (650_000, 6_870_000)]) for end in [*demand.geometry, *sites.geometry]
    ]
    gpd.GeoDataFrame(geometry=spokes, crs=2154).to_file("roads.gpkg")
    own = sites.assign(x=sites.geometry.x, y=sites.geometry.y, Tarif=sites["price"])
    own[["id", "x", "y", "Tarif"]].to_csv("own.csv", index=False)
    run(f"solve {flags.format(demo=repr(COMMUNES.as_posix()))} --max-sites 2 --out out")
    assert summary()["in_memory"] is False
    run("solve out --out again")
    for key in ("objective", "spending", "options", "in_memory"):
        assert summary("again")[key] == summary()[key]


@pytest.mark.parametrize(
    ("first", "then", "expected"),
    [
        (
            "--utility zscore",
            "--per-distance 1 --per-price-gap 2",
            {"per_distance": 1, "per_price_gap": 2},
        ),
        (
            "--per-distance 1 --per-price-gap 2 --attributes price=1 --ideals price=1",
            "--utility zscore",
            {"utility": "zscore", "attributes": {"price": 1}},
        ),
        (
            "--uncertainty preference --gamma 1 --shift 0.2",
            "--deviation 0.1",
            {"gamma": 1, "deviation": 0.1},
        ),
        (
            "--gamma 1 --deviation 0.1",
            "--uncertainty demand",
            {"uncertainty": "demand", "gamma": 1, "deviation": 0.1},
        ),
        ("--gamma 1 --deviation 0.1", "--uncertainty none", {"uncertainty": "none"}),
    ],
)
def test_a_flag_that_changes_a_kind_drops_the_old_kinds_keys(run, first, then, expected):
    run(f"study {first} --save a.toml")
    assert json.loads(run(f"study a.toml {then}").stdout) == expected


def test_a_summarys_utility_gives_way_to_flags(run, data):
    run(f"solve {OWN} --max-sites 2 --logit-scale 2 --out out")
    run("solve out --per-distance 0.1 --per-price-gap 0.02 --out fixed")
    run("solve fixed --utility zscore --out back")
    assert summary("fixed")["options"]["utility"] == "fixed"
    assert summary("back")["options"] == summary()["options"]
