"""The built plugin, profiles that hold it, and one QGIS window that most tests share."""

import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from nhlp_geo.inputs import write_distances
from tests.inputs.download.publishers import Publishers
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


@pytest.fixture(scope="package")
def publishers():
    with Publishers() as running:
        yield running


@pytest.fixture(scope="package")
def _desktop(plugin_zip, publishers, tmp_path_factory):
    profile = Profile(tmp_path_factory.mktemp("qgis"))
    profile.unpack(plugin_zip)
    variables = {
        **publishers.environment,
        "NHLP_GEO_PYTHON": sys.executable,
        "NHLP_GEO_CACHE": str(profile.home / "cache"),
        # Roads are never to be downloaded here.
        "NHLP_GEO_OVERPASS_URL": publishers.urls["income"],
    }
    with Desktop(profile, **variables) as desktop:
        yield desktop


@pytest.fixture
def qgis(_desktop):
    """Return the shared QGIS, with an empty project and the plugin just started."""

    def start_afresh(user):
        user.reload()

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
