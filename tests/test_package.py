"""The package as users get it: a wheel built from the sdist, installed away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ("nhlp_geo", "data")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in SOURCES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=copy, check=True)
    return next((copy / "dist").glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_package(wheel):
    files = [path for name in SOURCES for path in (ROOT / name).rglob("*") if path.is_file()]
    names = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"nhlp_geo/{name}" if name.startswith("data/") else name for name in names}


def test_importing_loads_nothing_heavy_and_every_public_name_resolves():
    code = (
        "import sys, nhlp_geo as ng; assert 'numpy' not in sys.modules; "
        "ng.Problem, ng.solve; assert 'pandas' not in sys.modules; "
        "[getattr(ng, name) for name in ng.__all__]"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
