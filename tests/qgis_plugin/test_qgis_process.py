import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely

import nhlp_geo as ng


def test_locate_runs_from_a_terminal_on_the_demos_layers(installed_profile, tmp_path):
    # Debian 12's qgis_process is a script that adds an option which only the desktop knows.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    demand, sites, _ = ng.load_demo()
    xs, ys = np.linspace(*sites.to_crs(4326).total_bounds.reshape(2, 2), 20).T
    streets = [shapely.LineString([(x, y) for x in xs]) for y in ys]
    streets += [shapely.LineString([(x, y) for y in ys]) for x in xs]
    gpd.GeoDataFrame(geometry=streets, crs=4326).to_file(tmp_path / "roads.gpkg")
    demand.to_file(tmp_path / "demand.geojson")
    sites.to_file(tmp_path / "sites.geojson")
    parameters = {
        "DEMAND": tmp_path / "demand.geojson",
        "SITES": tmp_path / "sites.geojson",
        "ROADS": tmp_path / "roads.gpkg",
        "MAX_SITES": 3,
        "OUTPUT_SITES": tmp_path / "chosen.gpkg",
        "OUTPUT_FLOWS": tmp_path / "flows.gpkg",
    }
    result = subprocess.run(
        [program, "run", "nhlp:locate", "--", *(f"{k}={v}" for k, v in parameters.items())],
        env=installed_profile.environment(NHLP_GEO_PYTHON=sys.executable),
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    distances = ng.distance_matrix(demand, sites, roads=tmp_path / "roads.gpkg")
    plan = ng.locate(demand, sites, distances=distances, max_sites=3)
    written = gpd.read_file(tmp_path / "chosen.gpkg")
    assert written["id"][written["selected"]].tolist() == plan.selected
    flows = gpd.read_file(tmp_path / "flows.gpkg")
    assert flows["buyers"].tolist() == pytest.approx(plan.flows["buyers"].tolist(), rel=1e-3)
