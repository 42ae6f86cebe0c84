import shutil
import subprocess
import sys

import geopandas as gpd
import pytest

import nhlp_geo as ng


def test_locate_runs_from_a_terminal_on_the_demos_layers(installed_profile, shared, tmp_path):
    # Debian 12's qgis_process is a script that adds an option which only the desktop knows.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    demand, sites, distances = ng.load_demo()
    demand.to_file(tmp_path / "demand.geojson")
    sites.to_file(tmp_path / "sites.geojson")
    parameters = {
        "DEMAND": tmp_path / "demand.geojson",
        "SITES": tmp_path / "sites.geojson",
        "ROADS": shared / "data" / "roads" / "ile-de-france-main-roads.graphml",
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
    plan = ng.locate(demand, sites, distances=distances, max_sites=3)
    written = gpd.read_file(tmp_path / "chosen.gpkg")
    assert written["id"][written["selected"]].tolist() == plan.selected
    flows = gpd.read_file(tmp_path / "flows.gpkg")
    assert flows["buyers"].tolist() == pytest.approx(plan.flows["buyers"].tolist(), rel=1e-3)
