"""Sites and land through the command line, on the made-up files of tests/cases/land."""

import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from nhlp_geo import read_sites
from nhlp_geo.provenance import Provenance
from tests.cli.conftest import summary

SOLVE = "solve --max-sites 2 --roads straight"
OWN = f"{SOLVE} --demand demand.csv --out out --sites"
FRENCH = "--communes communes.geojson --income income.csv --prices prices.csv"


@pytest.fixture(autouse=True)
def _cases(_in_a_folder_of_its_own):
    shutil.copytree(Path(__file__).parents[1] / "cases/land", ".", dirs_exist_ok=True)


def sites_with(**columns):
    pd.read_csv("sites.csv").assign(**columns).to_csv("mine.csv", index=False)
    return "mine.csv"


def test_the_clean_file_and_its_plans_layer_raise_no_alarm(run):
    run(OWN, "sites.csv")
    assert (summary()["selected"], summary()["warnings"]) == (["S1"], [])
    shutil.copy("out/sites.geojson", "earlier.geojson")
    run(OWN, "earlier.geojson")
    assert (summary()["selected"], summary()["warnings"]) == (["S1"], [])


@pytest.mark.parametrize(
    ("file", "required"),
    [
        ("sites-exclu.csv", False),
        ({"A EXCLURE": ["x", "", "", "", ""]}, False),
        ("sites-statut.csv", True),
        ({"État": ["Interdit", "possible", "", "", "Imposé"]}, True),
    ],
)
def test_a_role_under_another_header_is_obeyed(run, file, required):
    run(OWN, sites_with(role=["excluded", "", "", "", "required" * required]))
    twin = summary()
    run(OWN, file if isinstance(file, str) else sites_with(**file))
    assert "S1" not in summary()["selected"]
    assert (summary()["selected"], summary()["warnings"]) == (twin["selected"], [])


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"Coût total": [9e6, 4e6, 5e6, 2e6, 7e6]}, "NOT used: 'Coût total'"),
        ({"cost": [15e4, 16e4, 140, 17e4, 18e4]}, "S3 (140, against about 160,000)"),
        ({"price": [3600, 4200, 3400, 3.9, 4500]}, "S4 (3.9, against about 3,600)"),
    ],
)
def test_a_doubt_reaches_the_terminal_and_the_summary(run, columns, named):
    assert named in " ".join(run(OWN, sites_with(**columns)).output.split())
    assert named in " ".join(summary()["warnings"])


@pytest.mark.parametrize("by_name", [False, True])
def test_sites_given_by_their_commune_alone(run, by_name):
    table = pd.read_csv(file := "sites-commune-code.csv", dtype=str)
    communes = gpd.read_file("communes.geojson").set_index("code").loc[table["code_insee"]]
    if by_name:
        table = table.drop(columns="code_insee").assign(Ville=communes["nom"].str.upper().tolist())
        table.to_excel(file := "mine.xlsx", index=False)
    run(f"{SOLVE} {FRENCH} --out out --sites", file)
    assert gpd.read_file("out/sites.geojson").within(communes.geometry, align=False).all()
    assert any("centre of its commune" in note for note in summary()["notes"])


def test_land_and_nearness_run_again_from_a_study_and_from_a_summary(run, monkeypatch):
    sites_with(surface=[20_000, 30_000, 40_000, 50_000, 60_000], Densité=100)
    gpd.GeoSeries([shapely.box(2.06, 49.04, 2.08, 49.05)], crs=4326).to_file("flood.gpkg")
    Path("gares.csv").write_text("lon,lat\n2.021,49.031\n")
    land = (
        "--sites mine.csv --density Densité --exclude flood.gpkg --margin 5 --near gare=gares.csv"
    )
    run(f"prepare {FRENCH} {land} --out prepared.gpkg")
    prepared = gpd.read_file("prepared.gpkg", layer="sites")
    assert prepared["capacity"].tolist() == [0, 300, 400, 500, 600]
    assert prepared["gare"][1] == 0
    run(f"{SOLVE} {FRENCH} {land} --attributes gare=-0.5 --out out")
    first = summary()
    assert ("S1" in first["selected"], first["in_memory"], first["warnings"]) == (False, False, [])
    assert {"exclude", "near"} <= {each["role"] for each in first["inputs"]}
    run("study out/summary.json --save study.toml")
    assert 'gare = "gares.csv"' in Path("study.toml").read_text(encoding="utf-8")
    monkeypatch.chdir("out")
    for study in ("summary.json", "../study.toml"):
        run(f"solve {study} --out ../again")
        assert summary("../again")["objective"] == first["objective"]
        assert summary("../again")["inputs"] == first["inputs"]


def test_communes_are_capped_by_their_households(run):
    run(f"prepare {FRENCH} --max-growth 2% --out prepared.gpkg")
    sites = gpd.read_file("prepared.gpkg", layer="sites")
    assert sites["capacity"].tolist() == (sites["households"] // 50).tolist()
    assert not Provenance.of(read_sites("prepared.gpkg|layername=sites")).warnings


def test_plots_alone_are_measured_with_no_price(run):
    pd.read_csv("sites.csv").drop(columns="price").assign(surface=4000).to_csv(
        "mine.csv", index=False
    )
    run("prepare --sites mine.csv --density 50 --out plots.gpkg")
    assert gpd.list_layers("plots.gpkg")["name"].tolist() == ["sites"]
    run(f"prepare {FRENCH} --sites plots.gpkg --out priced.gpkg")
    sites = gpd.read_file("priced.gpkg", layer="sites")
    assert sites["capacity"].tolist() == [20] * 5
    assert sites["cost"].tolist() == (60 * sites["price"]).tolist()
    refused = run("prepare --sites mine.csv --prices prices.csv --out other.gpkg", code=2)
    assert "--prices has no effect" in refused.stderr
