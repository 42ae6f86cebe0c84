"""What the dialog learns from the engine about a layer, and what it leaves to the engine."""

import sqlite3
import tomllib
from contextlib import closing

import pyogrio
import pytest

import nhlp_geo as ng


def test_layers_are_suggested_and_their_fields_shown_as_the_engine_reads_them(qgis, study):
    french = {"demand": "Nombre d'acquéreurs", "purchasing_power": "Pouvoir d'achat"}
    study.demand.rename(columns=french).to_file(study.folder / "a.gpkg")
    study.sites.rename(columns={"price": "Prix de vente au m²"}).to_file(study.folder / "b.gpkg")

    def look(user, folder):
        from pathlib import Path
        from unittest import mock

        from nhlp_geo_qgis import jobs
        from qgis.PyQt.QtWidgets import QLabel

        user.add(f"{folder}/a.gpkg", "Zones")
        user.add(f"{folder}/b.gpkg", "Lots")
        with mock.patch.object(jobs, "run", wraps=jobs.run) as runs:
            user.open()
            at_once = user.read("demand/layer", "sites/layer")
            user.await_text("demand/field_demand", "acq")
            user.await_text("sites/field_price", "Prix")
            user.click("close")
            user.open()
            user.pause(0.5)
        shown = user.read("demand/layer", "sites/layer", "demand/field_demand", "sites/field_price")
        captions = [label.text() for label in user.find("sites").findChildren(QLabel)]
        user.dialog.save_study(Path(folder, "study.toml"))
        user.finish()
        inspected = [call for call in runs.call_args_list if call.args[1] == "inspect"]
        return list(at_once.values()), list(shown.values()), captions, len(inspected)

    at_once, shown, captions, questions = qgis(look, study.folder)
    assert at_once == ["", ""]
    assert shown[:2] == ["Zones", "Lots"]
    assert shown[2:] == ["Nombre d'acquéreurs (automatic)", "Prix de vente au m² (automatic)"]
    assert "Sale price (€/m²)" in captions
    assert questions == 2
    saved = tomllib.loads((study.folder / "study.toml").read_text(encoding="utf-8"))
    assert not saved.keys() & {"demand_columns", "site_columns"}


def test_the_price_of_land_is_not_taken_for_a_price_per_square_metre(qgis, study):
    land = study.sites.rename(columns={"price": "valeur"}).assign(Prix=850_000)
    land.to_file(study.folder / "land.gpkg")

    def run(user, folder):
        user.start_study(folder)
        layer = user.add(f"{folder}/land.gpkg", "Foncier")
        user.fill({"sites/layer": "Foncier"})
        said = [user.run(), user.await_text("sites/remarks", "Prix")]
        layer.startEditing()
        layer.changeAttributeValue(1, layer.fields().indexOf("Prix"), 990_000)
        user.click("close")
        user.open()
        user.await_text("sites/remarks", "990,000")
        layer.rollBack()
        user.fill({"sites/field_price": "valeur"})
        user.wait(user.find("sites/remarks").isHidden)
        return said, user.groups()

    (refusal, remark), groups = qgis(run, study.folder)
    assert refusal == remark
    assert "850,000" in refusal
    assert "“Sites: Fixed cost” = Prix" in refusal
    assert "--" not in refusal
    assert not groups


def test_with_no_engine_the_fields_are_listed_and_its_answer_comes_once_it_is_named(qgis, study):
    def look(user, folder):
        import os
        from unittest import mock

        python = os.environ["NHLP_GEO_PYTHON"]
        with mock.patch.dict(os.environ, NHLP_GEO_PYTHON=""):
            user.start_study(folder)
            user.pause(0.5)
            before = user.dialog.objectName(), user.read("demand/field_id", "demand/remarks")
            user.fill({"sites/field_price": "cost"})
            user.click("engine")
            user.fill({"python": python})
            user.click("use")
            user.finish()
            return before, user.await_text("demand/field_id", "id"), user.read("sites/field_price")

    before, found, chosen = qgis(look, study.folder)
    assert before == ["nhlp_geo_dialog", {"demand/field_id": "(automatic)", "demand/remarks": ""}]
    assert found == "id (automatic)"
    assert chosen == {"sites/field_price": "cost"}


@pytest.mark.parametrize("name", ["lots.csv", "lots.ods"])
def test_a_files_headers_are_those_that_the_engine_reads(qgis, study, name):
    points = study.sites.to_crs(4326).geometry
    table = study.sites.drop(columns=["geometry", "cost"]).assign(lon=points.x, lat=points.y)
    table = table.rename(columns={"price": "Évaluation €", "name": "Libellé"})
    if name.endswith("csv"):
        table.to_csv(study.folder / name, index=False, sep=";", encoding="cp1252")
    else:
        pyogrio.write_dataframe(table, study.folder / name, driver="ODS")

    def run(user, folder, name):
        user.start_study(folder)
        user.find("sites/layer").parent().use_file(f"{folder}/{name}")
        user.await_text("sites/field_id", "id")
        offered = user.offered("sites/field_price")
        user.fill({"sites/field_price": "Évaluation €"})
        return offered, user.run(), user.groups()

    offered, message, groups = qgis(run, study.folder, name)
    assert offered[1:] == list(table.columns)
    assert groups, message


def test_a_new_field_is_offered_at_once_and_a_long_one_is_no_obstacle(qgis, study):
    with closing(sqlite3.connect(study.folder / "sites.gpkg")) as file:
        file.execute(f"ALTER TABLE sites ADD COLUMN note TEXT(10) DEFAULT '{'é' * 400}'")

    def run(user, folder):
        user.start_study(folder)
        sites = user.project.mapLayersByName("Terrains")[0]
        draft = user.core.QgsVectorLayer("None?field=v:double", "", "memory")
        assert len(next(sites.getFeatures())["note"]) > sites.fields().field("note").length() > 0
        sites.addExpressionField("price + 1", draft.fields()[0])
        offered = user.offered("sites/field_price")
        user.fill({"sites/field_price": "v"})
        message = user.run()
        assert user.groups(), message
        return offered, [site["price"] for site in user.result()["Sites"].getFeatures()]

    offered, prices = qgis(run, study.folder)
    assert offered[-2:] == ["note", "v"]
    assert prices == (study.sites["price"] + 1).tolist()


def test_what_only_a_run_finds_stays_on_show_until_something_is_changed(qgis, study):
    def run(user, folder):
        user.start_study(folder)
        user.fill({"budget_mode": "budget", "budget": "1000"})
        said = user.run()
        user.await_fields()
        user.pause(1.5)
        kept = user.message
        user.fill({"budget_mode": "No limit"})
        user.wait(lambda: not user.message)
        return said, kept

    said, kept = qgis(run, study.folder)
    assert "budget" in said
    assert kept == said


def test_a_mistake_is_pointed_at_as_it_is_typed_and_no_longer_once_it_is_mended(qgis, parcels):
    def type_in(user, folder):
        user.start_allocation(folder)
        seen = []
        for wrong, right in (
            ({"budget_mode": "budget", "budget": "beaucoup"}, {"budget": "150 millions"}),
            ({"density": "inconnu"}, {"density": "50"}),
        ):
            user.fill(wrong)
            user.wait(user.marked)
            seen.append([user.marked(), user.read("check")["check"]])
            user.fill(right)
            user.wait(lambda: not user.marked() and user.find("check").isHidden())
        user.fill({"time_limit": "x"})
        user.run()
        seen.append([user.marked(), user.find("time_limit").isVisible()])
        user.fill({"time_limit": ""})
        user.run()
        return seen

    budget, density, hidden = qgis(type_in, parcels.folder)
    assert budget == [["Total (€)"], "“Total (€)”: expected a number, not 'beaucoup'."]
    assert density[0] == ["Dwellings per hectare"]
    assert "inconnu" in density[1]
    assert hidden == [["Time limit (seconds)"], True]
    assert ng.read_plan(parcels.folder / "nhlp-geo" / "plan").budget == 150e6
