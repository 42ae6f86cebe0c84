"""Road layers as tools write them, through the command line."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

from nhlp_geo.cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore:.*(longer than 10|[Ll]aundered|'crs' was not)")

# In km from a spot near Cergy. The trip goes from (0, 1) to (1, 0).
CROSSING = [[(0, 1), (1, 1), (2, 1)], [(1, 0), (1, 1), (1, 2)], [(1, 2), (2, 2), (2, 1)]]
LOOP = [[(0, 1), (0, 0), (1, 0)], [(0, 1), (2, 1), (2, 0), (1, 0)]]
ONE_WAY = {"sens_de_circulation": ["Sens inverse", "Double sens"], "vitesse_moyenne_vl": [20, 20]}


@pytest.fixture(autouse=True)
def _places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, spot in (("west", (0, 1)), ("south", (1, 0))):
        columns = {"id": [name], "demand": 10, "purchasing_power": 4000, "price": 3500, "cost": 1}
        drawn([shapely.Point(spot)], columns).to_file(f"{name}.gpkg")


def drawn(shapes, columns):
    shapes = shapely.transform(shapes, lambda xy: 1000 * xy + (630_000, 6_881_000))
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=2154)


def write(name, lines, columns):
    roads = drawn([shapely.LineString(line) for line in lines], columns)
    if name.endswith(".csv"):
        roads.rename_geometry("WKT").to_csv(name, index=False)
    else:
        (roads.set_crs(None, allow_override=True) if "bare" in name else roads).to_file(name)
    return name


def run(line, code=0):
    result = CliRunner().invoke(cli, line.split())
    assert result.exit_code == code, result.output
    return result.output


def trip(roads, more=""):
    said = run(
        f"distances --demand west.gpkg --sites south.gpkg --out t.csv --roads {roads} {more}"
    )
    assert "warning" not in said.lower()
    return pytest.approx(pd.read_csv("t.csv").iloc[0, 1], rel=0.001)


@pytest.mark.parametrize(
    ("name", "columns", "km"),
    [
        ("r.geojson", {"position_par_rapport_au_sol": ["0", "1", "0"]}, 6),
        ("r.shp", {"position_par_rapport_au_sol": ["Gué ou radier", "-1", "0"]}, 6),
        ("r.shp", {"POS_SOL": [1, 2, 0]}, 6),
        ("r.shp", {"FRANCHISST": ["NC", "Tunnel", "NC"]}, 6),
        ("r.gpkg", {"highway": "primary", "layer": [None, "1", None]}, 6),
        ("r.shp", {"fclass": "primary", "layer": 0, "bridge": list("FTF"), "tunnel": "F"}, 6),
        ("r.gpkg", {"highway": "primary", "other_tags": [None, '"tunnel"=>"yes"', None]}, 6),
        ("r.shp", {"POS_SOL": [1, 1, 0]}, 2),
        ("r.gpkg", {"layer": ["92", "95", "95"]}, 2),
    ],
)
def test_a_car_does_not_turn_onto_a_bridge(name, columns, km):
    assert trip(write(name, CROSSING, columns)) == km


@pytest.mark.parametrize("name", ["r.geojson", "r.shp.zip"])
@pytest.mark.parametrize(
    "columns",
    [
        ONE_WAY,
        {"acces_vehicule_leger": ["Restreint aux ayants droit", "A péage"], "VIT_MOY_VL": 20},
        {"etat_de_l_objet": ["En construction", "En service"], "Vitesse (km/h)": 20},
        {"highway": "primary", "motor_vehicle": ["no", None], "maxspeed:forward": "20"},
    ],
)
def test_columns_are_read_whole_or_cut(name, columns):
    assert trip(write(name, LOOP, columns)) == 4
    assert trip(name, "--metric time") == 12


@pytest.mark.parametrize("name", ["r.csv", "bare.shp"])
def test_crs_applies_to_roads_that_state_none_and_to_a_rerun(name):
    given = f"--demand west.gpkg --sites south.gpkg --roads {write(name, LOOP, ONE_WAY)}"
    assert trip(name, "--crs EPSG:2154") == 4
    assert "--crs" in run(f"distances {given} --out u.csv", code=2)
    run(f"solve {given} --crs EPSG:2154 --max-sites 1 --out first")
    run("solve first/summary.json --out again")
    assert json.loads(Path("again/summary.json").read_bytes())["options"]["crs"] == "EPSG:2154"


def test_crs_leaves_alone_roads_that_state_theirs():
    assert trip(write("r.gpkg", LOOP, ONE_WAY), "--crs EPSG:3857") == 4
