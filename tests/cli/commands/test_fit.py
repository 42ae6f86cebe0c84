import json
import shutil
import zipfile
from pathlib import Path

import pytest

import nhlp_geo as ng
from tests.cli.conftest import summary
from tests.inputs.download import publishers
from tests.planning.fitting.region import TRUE, region, simulated

DATA = "--communes communes.gpkg --income income.csv --prices prices.csv"
FIT = f"fit --moves moves.csv {DATA} --out out"


@pytest.fixture(autouse=True)
def files(_in_a_folder_of_its_own):
    communes, km = region()
    moves = simulated(communes, km, TRUE | {"station": -0.3}, movers=2000)
    (moves.assign(moves=moves["moves"] / 10)).to_csv("moves.csv", index=False)
    communes.drop(columns=["households", "price"]).to_file("communes.gpkg")
    communes[["code", "households"]].assign(median_income=25_000).to_csv("income.csv", index=False)
    communes[["code", "price"]].to_csv("prices.csv", index=False)
    km.to_csv("km.csv", index_label="km")
    return communes


def test_a_fit_is_made_and_then_planned_with(run):
    printed = run(f"{FIT} --distances km.csv --terms station").stdout
    utility = ng.read_fit("out/fit.json").utility
    assert utility.decay == pytest.approx(TRUE["decay"], abs=0.05)
    assert utility.attributes["station"] == pytest.approx(-0.3, abs=0.02)
    assert sorted(each.name for each in Path("out").iterdir()) == sorted(summary()["files"])
    assert f"{utility.decay:.3f}" in printed
    flag = printed.split("allocate ... ")[1].replace("\\", "/")
    run(f"solve {DATA} --roads straight --max-sites 2 --out plan {flag}")
    assert summary("plan")["options"]["decay"] == utility.decay


def test_a_fit_in_minutes_in_french_for_a_program(run):
    flags = "--metric time --speed 30 --price-sensitivity 0,5 --lang fr --progress json"
    events = [json.loads(line) for line in run(f"{FIT} {flags}").stderr.splitlines()]
    assert {"read", "solve", "write"} <= {event.get("stage") for event in events}
    utility = ng.read_fit("out").utility
    assert (utility.trip_unit, utility.price_sensitivity) == ("min", 0.5)
    assert "Un lieu à 20 min attire" in Path("out/report.html").read_text(encoding="utf-8")


def test_one_study_serves_the_fit_its_rerun_and_the_plan(run, files):
    files.iloc[[0, 21]].set_geometry(files.centroid.iloc[[0, 21]]).to_file("stations.gpkg")
    Path("moves.csv").write_text(Path("moves.csv").read_text().replace("origin", "avant"))
    Path("study.toml").write_text(
        'moves = "moves.csv"\nmoves_columns = {origin = "avant"}\nyears = 2\nstayers = false\n'
        'communes = "communes.gpkg"\nincome = "income.csv"\nprices = "prices.csv"\n'
        'near = {gare = "stations.gpkg"}\nroads = "straight"\nencoding = "utf-8"\n'
        'utility = "out/fit.json"\nmax_sites = 2\nout = "plan"\n'
    )
    run("fit study.toml --out out")
    run("fit out/summary.json --out again")
    first = ng.read_fit("out")
    assert first.summary["moves"] == pytest.approx(36 * 200 / 2)
    assert ng.read_fit("again").utility == first.utility
    run("solve study.toml")
    assert summary("plan")["options"]["attributes"] == {"gare": first.utility.attributes["gare"]}


def test_the_moves_are_downloaded(run, monkeypatch, cache):
    header = "DCRAN,CODGEO,NBFLUX_C23_POP01P"
    with zipfile.ZipFile("base.zip", "w") as archive:
        rows = Path("moves.csv").read_text().replace("origin,destination,moves", header)
        archive.writestr("base-flux.csv", rows)
    monkeypatch.setattr(publishers, "moves", Path("base.zip").read_bytes)
    with publishers.Publishers() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        asked = json.loads(run(f"fit --moves download {DATA} --check").stdout)
        assert [each["what"] for each in asked["downloads"]] == ["moves"]
        run(f"{FIT} --moves download --distances km.csv --terms station")
        shutil.rmtree(cache)
        run("fit out --out again")
    assert not summary("again")["within_communes"]
    assert ng.read_fit("again").utility.decay == pytest.approx(TRUE["decay"], abs=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--moves none.csv", "none.csv: no such file"),
        ("--terms gare", "gare"),
        ("--owners", "does not tell owners"),
        ("--moves download --owners", "detailed file"),
        ("--out out/fit.json", "names the folder"),
        ("--distances km.csv --roads straight", "has no effect"),
    ],
)
def test_a_refusal_writes_nothing(run, flags, message):
    assert message in run(f"{FIT} {flags}", code=2).stderr
    assert not Path("out").exists()


def test_the_users_own_files_are_not_replaced(run):
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    assert "overwrite your own report.html" in run(FIT, code=2).stderr
    assert [each.read_text() for each in Path("out").iterdir()] == ["mine"]
