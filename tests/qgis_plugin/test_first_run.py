"""From the zip to a styled plan in a new profile, with the engine really installed by pip."""

import shutil
import subprocess

import pytest

import nhlp_geo as ng
from tests.qgis_plugin.conftest import write_study
from tests.qgis_plugin.desktop import Desktop, Profile
from tests.towns import published_files


@pytest.fixture(scope="module")
def first_run(plugin_zip, variables, tmp_path_factory):
    """Return the study, what its user sees in the end, and the folder of the new engine."""

    def ask(user, plugin_zip, folder):
        user.install(plugin_zip)
        user.start_study(folder)
        user.fill({"budget_mode": "median", "preference": "price"})
        user.click("run")
        return user.dialog.objectName()

    def agree(user):
        user.click("install")
        user.wait(lambda: user.groups() or user.find("progress").isHidden(), seconds=1500)
        assert user.dialog.objectName() == "nhlp_geo_dialog", user.read("log")
        message = user.finish()
        assert user.groups(), message
        layers = user.result()
        return {
            "chosen": user.chosen(),
            "sites": user.drawn(layers["Sites"]),
            "labelled": layers["Sites"].labelsEnabled(),
            "layers": list(layers),
            "aliases": layers["Sites"].attributeAliases(),
            "button": user.find("run").text(),
            **user.read("summary"),
        }

    root = tmp_path_factory.mktemp("first")
    study, profile = write_study(root), Profile(root, "fr_FR")
    with Desktop(profile, **variables | {"NHLP_GEO_PYTHON": ""}) as qgis:
        assert qgis(ask, plugin_zip, study.folder) == "nhlp_geo_setup"
        (home,) = profile.home.glob("local/nhlp-geo/engines/*")
        assert not list(home.glob("engine*"))
        seen = qgis(agree, timeout=1800)
    assert not (profile.folder / "nhlp_geo").exists()
    yield study, seen, home
    shutil.rmtree(home)


def test_a_new_french_user_gets_from_the_zip_to_a_styled_plan(first_run):
    study, seen, home = first_run
    plan = ng.locate(
        study.demand,
        study.sites,
        distances=study.distances,
        max_sites=2,
        budget_per_dwelling="median",
        preference="price",
    )
    assert seen["chosen"] == sorted(plan.selected)
    assert seen["layers"][:4] == ["Sites", "Flux d’acheteurs", "Demande", "Prix (€/m²)"]
    assert seen["labelled"]
    assert seen["aliases"]["dwellings"] == "Logements"
    assert seen["button"] == "Trouver les meilleurs sites"
    assert "logements sur 2 sites" in seen["summary"]
    ours = {site["id"]: site for site in seen["sites"] if site["selected"]}
    assert len({site["colour"] for site in ours.values()}) == 2
    for site in plan.sites[plan.sites["selected"]].itertuples():
        assert ours[site.id]["dwellings"] == pytest.approx(site.dwellings)

    (origin,) = home.glob("engine-*/lib/*/site-packages/nhlp_geo-*.dist-info/direct_url.json")
    assert "/nhlp_geo_qgis/wheel/nhlp_geo-" in origin.read_text()
    assert "Successfully installed" in (home / "setup.log").read_text(encoding="utf-8")


def status_of(home, folder, *arguments):
    """Use that clean environment, which lacks the development tools, away from the checkout."""
    (python,) = home.glob("engine-*/bin/python")
    subprocess.run([python, "-m", "nhlp_geo", *arguments, "--out", "out"], cwd=folder, check=True)
    return ng.read_plan(folder / "out").status


def test_the_installed_wheel_runs_the_demo(first_run, tmp_path):
    assert status_of(first_run[2], tmp_path, "demo") == "optimal"


def test_the_installed_wheel_reads_published_files(first_run, shared, tmp_path):
    study = ["solve", "--departements=92", "--max-sites=3", *published_files(shared)]
    assert status_of(first_run[2], tmp_path, *study) == "optimal"
