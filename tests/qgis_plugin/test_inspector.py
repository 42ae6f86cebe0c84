"""What the dialog learns from the engine about a layer, and what it leaves to the engine."""

import tomllib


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
        return list(at_once.values()), list(shown.values()), captions, runs.call_count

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
