"""From the zip to a styled plan in a new profile, with the engine really installed by pip."""

import shutil
import subprocess

import pytest

import nhlp_geo as ng
from tests.qgis_plugin.desktop import Desktop, Profile
from tests.towns import published_files


def test_a_new_french_user_gets_from_the_zip_to_a_styled_plan(plugin_zip, study, shared, tmp_path):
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

    profile = Profile(tmp_path, "fr_FR")
    home = profile.folder / "nhlp_geo"
    with Desktop(profile) as qgis:
        assert qgis(ask, plugin_zip, study.folder) == "nhlp_geo_setup"
        assert not home.exists()
        seen = qgis(agree, timeout=1800)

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
    check_the_installed_wheel(*home.glob("engine-*/bin/python"), shared, tmp_path)
    shutil.rmtree(home)


def check_the_installed_wheel(python, shared, folder):
    """Use that clean environment, which lacks the development tools, away from the checkout."""
    study = ["solve", "--departements=92", "--max-sites=3", *published_files(shared)]
    for name, arguments in {"demo": ["demo"], "real": study}.items():
        command = [python, "-m", "nhlp_geo", *arguments, "--out", name]
        subprocess.run(command, cwd=folder, check=True)
        assert ng.read_plan(folder / name).status == "optimal"
