"""The built plugin, profiles that hold it, and one QGIS window that most tests share."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import shapely

from nhlp_geo.inputs import write_distances
from tests.inputs.download.publishers import Publishers
from tests.plots import estate
from tests.qgis_plugin.desktop import Desktop, Profile
from tests.towns import town

SOURCE = Path(__file__).parents[2] / "qgis_plugin"


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    if not (shutil.which("qgis") and shutil.which("Xvfb")):
        pytest.skip("needs Debian's qgis, python3-qgis and xvfb")
    out = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, SOURCE / "build.py", "--out", out], check=True)
    return out / "nhlp_geo_qgis.zip"


@pytest.fixture
def installed_profile(plugin_zip, tmp_path):
    """Return a new `Profile`, with the built plugin installed and enabled, and no engine."""
    profile = Profile(tmp_path)
    profile.unpack(plugin_zip)
    return profile


@contextmanager
def stand_ins():
    """Yield the publishers on loopback, and the variables that send every download to them."""
    with Publishers() as running, TemporaryDirectory() as cache:
        variables = {"NHLP_GEO_PYTHON": sys.executable, "NHLP_GEO_CACHE": cache}
        # Roads are never to be downloaded here: this address answers them with an error.
        nowhere = running.urls["income"].replace("filosofi", "nothing")
        roads = {"NHLP_GEO_OVERPASS_URL": nowhere}
        yield running, variables | roads | running.environment


@pytest.fixture(scope="package")
def _stand_ins():
    with stand_ins() as both:
        yield both


@pytest.fixture
def publishers(_stand_ins):
    return _stand_ins[0]


@pytest.fixture(scope="package")
def variables(_stand_ins):
    return _stand_ins[1]


@pytest.fixture(scope="package")
def _desktop(plugin_zip, variables, tmp_path_factory):
    profile = Profile(tmp_path_factory.mktemp("qgis"))
    profile.unpack(plugin_zip)
    with Desktop(profile, **variables) as desktop:
        yield desktop


@pytest.fixture
def qgis(_desktop):
    """Return the shared QGIS, with an empty project."""

    def start_afresh(user):
        user.reset()

    _desktop(start_afresh)
    return _desktop


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


def write_study(root):
    """Write a small town's files, and return them with its frames."""
    demand, sites, distances = town()
    folder = root / "données d'été"
    folder.mkdir()
    demand.to_file(folder / "demand.gpkg")
    sites.to_file(folder / "sites.gpkg")
    write_distances(distances, folder / "distances.csv")
    return SimpleNamespace(folder=folder, demand=demand, sites=sites, distances=distances)


@pytest.fixture
def parcels(tmp_path):
    """Write square parcels, and a flood over half of S0. `data` has the capacities at 50 a ha."""
    demand, sites, distances = estate()
    half_sides = np.sqrt((sites["capacity"] + 0.2) * 200) / 2
    squares = sites.drop(columns="capacity").set_geometry(sites.buffer(half_sides, cap_style=3))
    x, y = shapely.get_coordinates(sites.geometry[0])[0]
    floods = gpd.GeoDataFrame(geometry=[shapely.box(x, y - 300, x + 300, y + 300)], crs=2154)
    folder = tmp_path / "données d'été"
    folder.mkdir()
    for name, layer in (("demand", demand), ("parcels", squares), ("floods", floods)):
        layer.to_file(folder / f"{name}.gpkg")
    sites.loc[0, "capacity"] //= 2
    return SimpleNamespace(folder=folder, data=(demand, sites, distances), squares=squares)
