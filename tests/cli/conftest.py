import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from nhlp_geo.cli.main import cli
from tests.towns import town

OWN = "--demand demand.gpkg --sites sites.gpkg --distances distances.csv"


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_bytes(), parse_constant=pytest.fail)


def write_town(data):
    demand, sites, distances = data
    demand.to_file("demand.gpkg")
    sites.to_file("sites.gpkg")
    distances.to_csv("distances.csv", index_label="km")
    return data


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    """Write a small study's files in the working folder."""
    return write_town(town(2))


@pytest.fixture
def run():
    """Run a command line, and check its exit code."""

    def invoke(line, *more, code=0):
        result = CliRunner().invoke(cli, [*shlex.split(line), *map(str, more)])
        assert result.exit_code == code, result.output
        return result

    return invoke
