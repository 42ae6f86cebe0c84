"""Other tools' files give their clean twin's plan, or a warning that names the fault."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
from click.testing import CliRunner

from nhlp_geo.cli.main import cli
from tests.cli.conftest import summary

CASES = Path(__file__).parents[1] / "cases" / "inputs"


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    """Solve the clean study with some files replaced, once."""
    folder, done = tmp_path_factory.mktemp("files"), {}

    def solved(line):
        if line not in done:
            files = {"demand": "demand.csv", "sites": "sites.csv"}
            files |= dict(word.split("=") for word in line.split())
            flags = [f"--{key}={CASES / name}" for key, name in files.items()]
            flags += [] if "distances" in files else ["--roads=straight"]
            out = folder / str(len(done))
            result = CliRunner().invoke(cli, ["solve", "--max-sites=2", f"--out={out}", *flags])
            assert result.exit_code == 0, result.output
            done[line] = summary(out)
        return done[line]

    return solved


def plan(found):
    figures = round(found["objective"], 5), round(found["mean_distance"], 4)
    return found["selected"], found["unit"], figures, found["warnings"]


@pytest.mark.parametrize(
    ("files", "twin", "noted"),
    [
        ("distances=minutes-in-title.csv", "distances=minutes.csv", "taken to be min"),
        ("distances=qneat3.csv", "distances=km.csv", "'total_cost', the unit is taken to be m."),
        ("distances=ors-tools.csv", "distances=km.csv", "--distance-columns distance=DURATION_H"),
        ("distances=r-write-table.csv", "distances=km.csv", "states no unit"),
        ("distances=r-write-table.txt", "distances=km.csv", "states no unit"),
        ("distances=km-remarks.csv", "distances=km.csv", "left out: Remarques"),
        (
            "sites=sites-numbered.csv distances=r-x-prefix.csv",
            "sites=sites-numbered.csv distances=km-numbered.csv",
            "states no unit",
        ),
        ("demand=demand-weights-shapefile.zip", "demand=demand-weights.csv", "'poids_dist' as"),
        ("sites=sites-shapefile.zip", "", "'prix_de_ve' as price"),
        ("sites=sites-my-maps.kml", "", "'name' gives the ids"),
        ("sites=sites-geo-point.csv", "", "read as latitude, longitude"),
    ],
)
def test_an_ordinary_file_gives_the_plan_of_its_twin(solve, files, twin, noted):
    found, clean = solve(files), solve(twin)
    assert plan(found) == plan(clean)
    assert clean["warnings"] == []
    assert noted in " ".join(found["notes"]).replace('"', "")


def test_the_twins_differ_where_it_matters(solve):
    assert solve("")["selected"] == ["S1"]
    assert solve("demand=demand-weights.csv")["selected"] == ["S1", "S2"]
    assert solve("distances=minutes.csv")["unit"] == "min"


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ("distances=km-no-route-2147483647.csv", ["too long", "D3 to S1 (2,147,483,647 km"]),
        ("distances=km-no-route-99999.csv", ["too long", "D3 to S1 (99,999 km"]),
        ("distances=km-failed-pairs-zero.csv", ["too short", "D2 to S3 (0", "D6 to S5 (0"]),
        ("distances=seconds-no-unit.csv", ["do not fit the coordinates", "--distance-unit"]),
        ("sites=sites-stray-region.csv", ["far from all the other places for S4 ("]),
        ("sites=sites-one-row-swapped.csv", ["swapped for S4:"]),
        ("demand=demand-stray-zero.csv", ["0, 0 for D5,"]),
        ("sites=sites-stray-quotes.csv", ["a quote opened in row 2 "]),
    ],
)
def test_a_doubtful_file_is_flagged(solve, files, named):
    (warning,) = solve(files)["warnings"]
    assert [words for words in named if words not in warning] == []


def test_rows_that_a_quote_swallowed_are_sites(solve):
    assert plan(solve("sites=sites-stray-quotes.csv"))[:3] == plan(solve(""))[:3]


def test_a_role_merged_over_three_sites_excludes_all_three(solve):
    found = solve("sites=sites-merged-role.xlsx")
    assert set(found["selected"]) <= {"S4", "S5"}
    assert "merged cells count for each of their rows" in " ".join(found["notes"])


OWN = "--demand demand.csv --sites sites.csv --max-sites 2 --out out"


@pytest.fixture
def cases():
    shutil.copytree(CASES, ".", dirs_exist_ok=True)


@pytest.mark.usefixtures("cases")
@pytest.mark.parametrize(
    "flags",
    [
        "seconds-no-unit.csv --distance-unit s",
        "ors-tools.csv --distance-columns distance=DURATION_H",
    ],
)
def test_the_remedies_work_and_are_kept_for_a_rerun(run, solve, flags):
    run(f"solve {OWN} --distances {flags}")
    run("solve out/summary.json --out again")
    assert plan(summary()) == plan(summary("again")) == plan(solve("distances=minutes.csv"))


@pytest.mark.usefixtures("cases")
def test_a_unit_needs_a_table(run):
    assert "no effect" in run(f"solve {OWN} --roads straight --distance-unit m", code=2).stderr


@pytest.mark.usefixtures("cases")
def test_a_reply_of_osrm_is_matched_by_position(run, solve):
    demand, sites = (pd.read_csv(f"{name}.csv")[::-1] for name in ("demand", "sites"))
    km = pd.read_csv("km.csv", index_col=0).loc[demand["id"], sites["id"]]
    reply = {"code": "Ok", "distances": (km * 1000).to_numpy().tolist()}
    for side, rows in (("sources", demand), ("destinations", sites)):
        north = zip(rows["longitude"], rows["latitude"] + 0.002, strict=True)
        reply[side] = [{"location": xy, "distance": 222.4} for xy in north]
    Path("osrm.json").write_text(json.dumps(reply), encoding="utf-8")
    run(f"solve {OWN} --distances osrm.json")
    assert plan(summary()) == plan(solve("distances=km.csv"))
    assert not summary()["in_memory"]
    assert json.loads(run("inspect osrm.json --json").stdout)["rows"] == 6
    refused = run(f"solve {OWN} --distances osrm.json --sites sites-stray-region.csv", code=2)
    assert "ends at S4" in " ".join(refused.stderr.split())


@pytest.mark.usefixtures("cases")
def test_inspect_tells_these_files_too(run):
    pyogrio.write_dataframe(pd.read_csv("qneat3.csv"), "od.gpkg")
    Path("quotas.csv").write_text("commune;logements max\nCergy;300\n", encoding="utf-8")
    Path("moves.csv").write_text("origine,destination,flux\n95127,95500,12\n", encoding="utf-8")
    square = "idcar_1km,men,ind,ind_snv\nCRS3035RES1000mN2911000E3741000,10,20,400000\n"
    Path("grid.csv").write_text(square, encoding="utf-8")
    for file, kind, name, header, rows in (
        ("od.gpkg", "distances", "distance", "total_cost", 6),
        ("ors-tools.csv --distance-unit min", "distances", "distance", "DURATION_H", 6),
        ("sites-geo-point.csv", "sites", "geometry", "geo_point_2d", 5),
        ("sites-my-maps.kml", "sites", "price", "price", 5),
        ("sites-shapefile.zip", "sites", "price", "prix_de_ve", 5),
        ("minutes.csv", "distances", "demand_id", "min", 6),
        ("grid.csv", "demand", "households", "men", 1),
        ("quotas.csv", "quotas", "max_dwellings", "logements max", 1),
        ("moves.csv", "moves", "moves", "flux", 1),
    ):
        found = json.loads(run(f"inspect {file} --json").stdout)
        assert found["refusal"] is None, file
        assert (found["kind"], found["read"][name], found["rows"]) == (kind, header, rows)
    assert "S1, S2, S3, S4, S5" in run("inspect r-write-table.txt").stdout
