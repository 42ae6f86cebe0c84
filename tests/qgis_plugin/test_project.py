"""The study as the project keeps it."""

import json
from pathlib import Path

import pytest

NO_ANSWERS = json.dumps(
    {"format_version": 1, "home": "", "current": 0}
    | {"scenarios": [{"name": "a", "answers": None, "runs": []}]}
)


def test_the_users_own_sites_beside_communes_outlive_the_dialog_and_the_plugin(qgis, study):
    def reopen(user, folder):
        user.add(f"{folder}/sites.gpkg", "Terrains")
        user.open()
        user.fill({"data_mode": "departements", "departements": "95", "sites/layer": "Terrains"})
        user.fill({"sites/field_price": "cost", "sites/selected_only": True, "density": "40"})
        user.fill({"uncertainty": "demand", "budget_mode": "budget", "budget": "2,5M"})
        names = "sites/layer sites/field_price sites/selected_only density budget gamma data_mode"
        seen = [user.read(*names.split())]
        user.click("close")
        user.open()
        seen.append(user.read(*names.split()))
        user.project.write(f"{folder}/p.qgs")
        user.utils.unloadPlugin("nhlp_geo_qgis")
        user.pause()
        user.reset()
        user.open()
        blank = user.read("sites/layer", "density", "utility_mode", "dwellings")
        user.project.read(f"{folder}/p.qgs")
        return [*seen, user.read(*names.split())], list(blank.values())

    (before, *after), blank = qgis(reopen, study.folder)
    assert after == [before, before]
    assert (before["sites/layer"], before["budget"], before["gamma"]) == ("Terrains", "2,5M", "10")
    assert blank == ["", "", "As in moves observed in France", ""]


@pytest.mark.parametrize(
    ("name", "box", "row"),
    [("Parcelles", "sites/layer", "Sites"), ("Crues", "exclude", "Land to exclude")],
)
def test_a_removed_layer_shows_as_missing_and_no_result_takes_its_place(
    qgis, parcels, name, box, row
):
    def remove(user, folder, name, box):
        user.start_allocation(folder)
        user.run()
        user.add(f"{folder}/nhlp-geo/plan/plan.gpkg|layername=sites", "Opened by hand")
        user.project.removeMapLayer(user.project.mapLayersByName(name)[0])
        user.open()
        user.wait(user.marked)
        offered = user.offered(box)
        return offered, user.run(), user.marked(), len(user.offered("history"))

    offered, message, marked, runs = qgis(remove, parcels.folder, name, box)
    assert set(offered) - {""} == {"Ménages", "Parcelles", "Crues", f"{name} (missing)"} - {name}
    assert message.startswith(f"The layer {name} is no longer in the project.")
    assert (marked, runs) == ([row], 1)


@pytest.mark.parametrize("stored", ["{", '{"format_version": 2}', NO_ANSWERS], ids=range(3))
def test_a_study_that_cannot_be_read_is_left_as_it_is(qgis, tmp_path, stored):
    def open_it(user, path, stored):
        user.open_project(path, stored)
        message = user.message
        user.open()
        user.fill({"dwellings": "5"})
        user.project.write()
        return message, user.project.readEntry("nhlp_geo", "study")[0]

    message, kept = qgis(open_it, tmp_path / "p.qgs", stored)
    assert message.startswith("This project's study is damaged, or comes from a later version")
    assert kept == stored


def test_the_study_of_the_first_format_still_opens(qgis, tmp_path):
    answers = {"model": "allocation", "data_mode": "departements", "departements": "95"}
    answers |= {"roads_mode": "straight", "forbid": ["95001"], "max_growth": "5 %"}
    run = {"folder": "/gone/plan", "answers": answers, "change": "First run", "headline": "h"}
    run |= {"stress": [], "when": "2026-12-01T10:00:00"}
    scenario = {"name": "Nord", "answers": answers, "runs": [run], "key": "k"}
    stored = {"format_version": 1, "home": "", "current": 0, "scenarios": [scenario]}

    def open_it(user, path, stored):
        user.open_project(path, stored)
        user.open()
        return user.read("scenarios", "max_growth", "forbid/ids", "summary")

    *shown, summary = qgis(open_it, tmp_path / "p.qgs", json.dumps(stored)).values()
    assert shown == ["Nord", "5 %", "95001"]
    assert summary == "The plan is no longer in /gone/plan. Run the study again."


def test_a_study_that_release_0_2_stored_opens_whole_where_the_project_went(qgis, tmp_path):
    stored = (Path(__file__).parents[1] / "formats/v1/qgis-study.json").read_text(encoding="utf-8")

    def open_it(user, path, stored):
        user.open_project(path, stored)
        user.open()
        names = "sites/layer density dwellings budget deviation price_sensitivity summary"
        return list(user.read(*names.split()).values()), len(user.offered("history"))

    (*shown, summary), runs = qgis(open_it, tmp_path / "p.qgs", stored)
    assert (shown, runs) == (["Parcelles (missing)", "50", "300", "900 millions", "30 %", "0,3"], 2)
    assert str(tmp_path / "nhlp-geo" / "plan-2") in summary
