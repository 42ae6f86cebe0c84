import json
import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.cli.conftest import OWN, summary, write_town
from tests.plots import appeal, estate, ranked, worth

ASKED = f"{OWN} --dwellings 300 --max-sites 3 --decay 2 --price-sensitivity 0.3"


@pytest.fixture
def data():
    return write_town(estate())


def test_the_command_prints_and_saves_the_best_plan(run, data):
    said = run(f"allocate {ASKED} --score S0=100,S2=200 --out out").stdout
    value, selected, _ = ranked(data, 300, 3)[0]
    assert (summary()["kind"], summary()["selected"]) == ("allocation", selected)
    gain = math.expm1(ranked(data, 300, 4)[0][0] - value)
    assert f"One more site would add {gain:.1%}" in said
    assert f"{1 - math.exp(worth(data, [100, 0, 200, 0, 0, 0]) - value):.1%}" in said


def test_a_study_file_and_a_summary_run_again_to_the_same_plan(run, data):
    Path("quotas.csv").write_text("district;max_dwellings\nN;200\n")
    run(f"study {ASKED} --quotas quotas.csv --forbid S3 --save study.toml")
    run("allocate study.toml --no-gains --out out")
    run("allocate out/summary.json --out again")
    best = ranked(data, 300, 3, limits=[([0, 2, 4], 200)], allowed=lambda sites: 3 not in sites)
    assert summary()["selected"] == summary("again")["selected"] == best[0][1]
    assert "for allocate" in run("solve study.toml --out other", code=2).stderr
    run("sweep study.toml --dwellings 250,300 --out swept")
    run("report out again --out both")
    assert summary("both")["kind"] == "allocation"


def test_sites_are_forced_and_forbidden_by_id_or_name(run, data):
    run(f"allocate {ASKED} --force S5 --out out", "--forbid", "Îlot 2,S1")
    best = ranked(data, 300, 3, allowed=lambda sites: 5 in sites and not {1, 2} & set(sites))
    assert summary()["selected"] == best[0][1]
    assert "role" not in gpd.read_file("sites.gpkg")
    assert "both" in run(f"allocate {ASKED} --force S1 --forbid S1 --out out", code=2).stderr
    assert "--force" in run(f"allocate {ASKED} --force S9 --out out", code=2).stderr


def test_a_table_of_utilities_is_read_from_a_file(run, data):
    table = pd.DataFrame(np.log(appeal(*data)), data[0]["id"], data[1]["id"])
    table.iloc[::-1].to_csv("utilities.csv", sep=";", decimal=",")
    run(f"allocate {OWN} --dwellings 300 --max-sites 3 --utility utilities.csv --out out")
    run("allocate out --out again")
    best = pytest.approx(ranked(data, 300, 3)[0][0], abs=1e-4)
    assert (summary()["objective"], summary("again")["objective"]) == (best, best)


def test_a_check_lists_downloads_and_writes_nothing(run, data, monkeypatch, tmp_path):
    monkeypatch.setenv("NHLP_GEO_CACHE", str(tmp_path / "cache"))
    assert json.loads(run(f"allocate {ASKED} --check").stdout) == {"downloads": []}
    listed = json.loads(run("solve --departements 95 --max-sites 2 --check").stdout)["downloads"]
    assert {each["what"] for each in listed} == {"communes", "income", "prices", "roads"}
    monkeypatch.setenv("LANGUAGE", "fr")
    assert "les routes" in run("solve --departements 95 --max-sites 2 --check").stdout
    data[1].drop(columns="capacity").to_file("sites.gpkg")
    assert "--density" in run(f"allocate {ASKED} --check", code=2).stderr
    assert not Path("out").exists()


def test_a_stress_test_needs_no_option(run, data):
    run(f"allocate {ASKED} --out out")
    run("stress out --draws 2 --out demand")
    run("stress out --draws 2 --uncertainty preference --out tastes")
    used = summary("demand")["options"]
    assert (used["uncertainty"], used["gamma"], used["deviation"]) == ("demand", 1, 0.3)
    assert summary("tastes")["options"]["uncertainty"] == "preference"


def test_a_z_score_run_points_to_the_fitted_utility(run):
    demand, sites, distances = estate()
    write_town((demand, sites.drop(columns="capacity"), distances))
    assert "--utility fitted" in run(f"solve {OWN} --max-sites 2 --out out").stdout
    assert "--utility" not in run(f"solve {OWN} --max-sites 2 --utility fitted --out out").stdout


def test_the_demo_says_that_its_plots_are_made_up_and_its_study_runs(run):
    assert "made up" in run("demo --allocate --out out").stdout
    run("allocate out/inputs/allocation.toml")
    assert "made up" in Path("out/report.html").read_text(encoding="utf-8")
    assert summary("out/my-plan")["selected"] == summary()["selected"]
    assert gpd.read_file("out/sites.geojson")["whole_dwellings"].sum() == 1500


def test_land_that_its_inventory_speaks_against_is_named_and_can_be_ruled_out(run, data):
    best = ranked(data, 300, 3)[0]
    column = int(best[1][0][1])
    zones = ["N" if j == column else "U" for j in range(6)]
    data[1].assign(urba_zone_type=zones).to_file("sites.gpkg")
    assert (
        f"{best[2][column]:.0f} where urba_zone_type=N" in run(f"allocate {ASKED} --out out").stderr
    )
    said = run(f"allocate {ASKED} --forbid urba_zone_type=n --site-effects S4 --out out")
    assert "zoned" not in said.stderr
    assert summary()["selected"] == ranked(data, 300, 3, allowed=lambda s: column not in s)[0][1]
    assert "U" in run(f"allocate {ASKED} --forbid urba_zone_type=Z --out out", code=2).stderr
