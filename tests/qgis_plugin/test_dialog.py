"""The dialog, in a real QGIS window."""

import json
import tomllib

import geopandas as gpd
import pytest
import shapely

import nhlp_geo as ng
from tests.inputs.download import publishers as published
from tests.towns import ranked


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_a_second_run_takes_the_map_and_leaves_the_first_folder_whole(qgis, study):
    def run_twice(user, folder):
        from pathlib import Path

        user.start_study(folder)
        user.run()
        first, chosen = Path(folder, "plan", "summary.json").read_bytes(), [user.chosen()]
        user.fill({"max_sites": 1})
        user.run()
        assert Path(folder, "plan", "summary.json").read_bytes() == first
        assert user.dock.isVisible()
        return user.groups(), [*chosen, user.chosen()], user.read("summary")["summary"]

    groups, chosen, summary = qgis(run_twice, study.folder)
    best = [ranked(study.demand, study.sites, study.distances, most)[0] for most in (2, 1)]
    assert chosen == [each["plan"] for each in best]
    assert summary_of(study.folder / "plan-2")["selected"] == best[1]["plan"]
    assert groups == ["nhlp-geo: Base"]
    assert "Changed: Sites to open, at most" in summary
    assert f"Score\n−{best[0]['objective'] - best[1]['objective']:.4f}" in summary
    assert f"{study.demand['demand'].sum():,.0f} dwellings on 1 site" in summary
    assert "No other choice of sites scores higher" in summary
    assert f"Îlot {chosen[1][0][1:]}" in summary
    assert not list((qgis.profile.home / "temp").glob("nhlp-geo-*"))


def test_memory_filtered_selected_and_unsaved_features_are_what_the_engine_gets(qgis, study):
    demand = study.demand.rename(columns={"demand": "Acheteurs", "purchasing_power": "Plafond €"})
    demand.assign(geom="a", fid_=1).to_file(study.folder / "french.geojson")
    names = {"S3": "<b>L'Îlot</b> \\ [% 1+1 %]"}
    sites = study.sites.assign(name=study.sites["id"].map(names), fid=7)
    sites["tags"] = [["a", "b"]] * len(sites)
    (study.folder / "listed.geojson").write_text(sites.to_json(drop_id=True), encoding="utf-8")

    def run(user, folder):
        everything = user.core.QgsFeatureRequest()
        homes = user.core.QgsVectorLayer(f"{folder}/french.geojson").materialize(everything)
        homes.setName("Ménages: 2024/25")
        user.project.addMapLayer(homes).selectByExpression("id <> 'D0'")
        sites = user.add(f"{folder}/listed.geojson", "Terrains")
        sites.setSubsetString("id IN ('S1', 'S3', 'S4', 'S5')")
        homes.startEditing()
        last = max(homes.selectedFeatureIds())
        homes.changeAttributeValue(last, homes.fields().indexOf("Acheteurs"), 900)
        user.open()
        user.fill({"model": 1, "demand/layer": homes.name(), "sites/layer": "Terrains"})
        user.fill({"roads_mode": "table", "utility_mode": "zscore"})
        user.fill({"demand/field_purchasing_power": "Plafond €", "demand/selected_only": True})
        user.fill({"distances": f"{folder}/distances.csv", "out": f"{folder}/plan"})
        user.fill({"sites/more": True})
        user.fill({"sites/field_role": "(automatic)", "max_sites": 2})
        message = user.run()
        homes.rollBack()
        assert user.groups(), message
        return user.chosen()

    chosen = qgis(run, study.folder)
    homes = study.demand[1:].copy()
    homes.loc[homes.index[-1], "demand"] = 900
    best = ranked(homes, study.sites.iloc[[1, 3, 4, 5]], study.distances, 2)[0]
    assert chosen == best["plan"]
    assert summary_of(study.folder / "plan")["objective"] == pytest.approx(best["objective"])


def test_a_mistake_shows_as_a_plain_message_and_adds_nothing(qgis, study):
    study.sites.assign(id=["S0", "<b>S1", "<b>S1", "S3", "S4", "S5"]).to_file(
        study.folder / "twins.gpkg"
    )

    def err(user, folder):
        from qgis.PyQt.QtCore import Qt

        user.open()
        said = [user.run()]
        user.click("close")
        user.start_study(folder)
        user.fill({"demand/selected_only": True})
        said.append(user.run())
        user.fill({"demand/selected_only": False, "budget_mode": "budget"})
        said.append(user.run())
        user.fill({"budget": "beaucoup"})
        said.append(user.run())
        twins = user.add(f"{folder}/twins.gpkg", "Mes terrains")
        user.fill({"sites/layer": "Mes terrains", "budget_mode": "No limit"})
        said.append(user.run())
        twins.setCrs(user.core.QgsCoordinateReferenceSystem())
        said.append(user.run())
        assert user.find("message").textFormat() == Qt.TextFormat.PlainText
        return said, user.groups()

    said, groups = qgis(err, study.folder)
    assert said[0] == "Choose the layer of buyers."
    assert said[1].startswith("No feature of Ménages is selected.")
    assert said[2] == "Give the budget's amount."
    assert said[3] == "“Total (€)”: expected a number, not 'beaucoup'."
    assert said[4].startswith("Mes terrains.gpkg: repeated ids in column 'id': <b>S1.")
    assert said[5].startswith("The layer Mes terrains has no coordinate system.")
    assert not groups
    assert not (study.folder / "plan").exists()


def test_the_papers_demo_gives_three_scenarios_and_shows_one(qgis, tmp_path):
    def try_the_demo(user, folder):
        user.open()
        user.fill({"model": 1, "out": folder})
        user.click("demo")
        user.finish()
        opened = user.opened_by(lambda: [user.trigger(f"open_{n}") for n in ("map", "report")])
        canvas, sites = user.iface.mapCanvas(), user.result()["Sites"]
        in_view = canvas.mapSettings().layerExtentToOutputExtent(sites, sites.extent())
        assert canvas.extent().contains(in_view)
        assert canvas.extent().area() < 10 * in_view.area()
        form = user.read("demand/layer", "budget_mode")
        return user.groups(), user.chosen(), opened, list(form.values())

    groups, chosen, opened, form = qgis(try_the_demo, tmp_path)
    demand, sites, distances = ng.load_demo()
    plan = ng.locate(demand, sites, distances=distances, max_sites=4, budget_per_dwelling="q3")
    assert chosen == sorted(plan.selected)
    assert groups == [f"nhlp-geo: Demo{n}" for n in ("", ", robust-preference", ", robust-demand")]
    assert opened == [str(tmp_path / "demo" / page) for page in ("map.html", "report.html")]
    assert (tmp_path / "demo" / "map.html").is_file()
    assert form == ["demand.geojson", "Per dwelling: the sites' third quartile"]


def test_departements_are_downloaded_only_once_the_user_has_agreed(qgis, publishers, tmp_path):
    west, south = published.CORNERS["92"]
    xs, ys = ([start + published.SIDE * i for i in range(4)] for start in (west, south))
    streets = [shapely.LineString([(x, y) for x in xs]) for y in ys]
    streets += [shapely.LineString([(x, y) for y in ys]) for x in xs]
    gpd.GeoDataFrame(geometry=streets, crs=4326).to_file(tmp_path / "streets.gpkg")

    def run(user, folder):
        user.add(f"{folder}/streets.gpkg", "Voirie").setSubsetString("fid > 0")
        user.open()
        user.fill({"model": 1, "data_mode": "departements", "roads_mode": "layer"})
        user.fill({"departements": "92", "buyers": "1 000", "roads_layer/layer": "Voirie"})
        user.fill({"out": f"{folder}/plan"})
        announced = user.await_text("check", "To download")
        user.run()
        asked = user.dialog.text()
        user.click("decline")
        return announced, asked, user.groups()

    def agree(user):
        user.run()
        user.click("agree")
        message = user.finish()
        assert user.groups(), message
        layers = user.result()
        return user.drawn(layers["Price (€/m²)"]), list(layers)

    publishers.requests.clear()
    announced, asked, groups = qgis(run, tmp_path)
    assert (publishers.requests, groups) == ([], [])
    assert asked.count("•") == asked.count(" MB)") == announced.count(" MB)") == 4
    assert "Filosofi" in asked
    communes, layers = qgis(agree)
    prices = {code: published.price(code) for code in published.codes("92")}
    assert {commune["code"]: commune["price"] for commune in communes} == pytest.approx(prices)
    assert "Purchasing power (€/m²), Untaxed households" in layers
    summary = summary_of(tmp_path / "plan")
    assert summary["dwellings"] == pytest.approx(1000)
    assert summary["options"]["roads"].endswith("Voirie.gpkg")


@pytest.mark.parametrize(
    "options",
    [
        """
        demand = "demand.gpkg|layername=demand"
        sites = "sites.gpkg"
        distances = "distances.csv"
        max_sites = 3
        budget = 25000000.0
        preference = 0.25
        uncertainty = "preference"
        gamma = { distance = 3, price = 8 }
        shift = 0.3333333333333333
        time_limit = "none"
        site_effects = ["all"]
        score = ["S1", "S2"]
        attributes = { gare = -0.5 }
        demand_columns = { demand = "Ménages, 2024", x = "Est" }
        lang = "fr"
        """,
        """
        departements = ["92", "2A"]
        communes = "sites.gpkg"
        income = ["revenus 1.csv", "revenus 2.csv"]
        prices = ["dvf.csv"]
        sites = "sites.gpkg"
        roads = "routes.osm.pbf"
        metric = "time"
        main_roads = true
        max_sites = 12
        budget_per_dwelling = "mean+sd"
        uncertainty = "demand"
        gamma = 2.5
        deviation = 0.07
        utility = "fixed"
        per_distance = 0.1
        per_price_gap = 0.02
        lang = "en"
        """,
        """
        model = "allocation"
        demand = "demand.gpkg"
        sites = "sites.gpkg"
        roads = "straight"
        dwellings = 300
        density = "densité plu"
        exclude = ["crues.gpkg", "carrières.gpkg|layername=a"]
        margin = 50.0
        quotas = "quotas.csv"
        utility = "fit.json"
        force = ["Friche Nord, lot 2"]
        forbid = ["S1", "S 2"]
        lang = "en"
        """,
    ],
    ids=["own layers", "communes", "allocation"],
)
def test_a_study_file_survives_being_opened_and_saved(qgis, study, options):
    (study.folder / "given.toml").write_text(f'{options}\nout = "plan"', encoding="utf-8")

    def open_and_save(user, folder):
        from pathlib import Path

        user.open()
        user.dialog.open_study(Path(folder, "given.toml"))
        user.finish()
        user.dialog.save_study(Path(folder, "saved.toml"))
        return user.finish()

    assert qgis(open_and_save, study.folder) == f"Saved {study.folder / 'saved.toml'}."
    saved = tomllib.loads((study.folder / "saved.toml").read_text(encoding="utf-8"))
    assert saved == {"format_version": 1, "out": "plan", **tomllib.loads(options)}


def test_a_saved_study_names_files_and_copies_what_no_file_holds(qgis, study):
    def save(user, folder):
        from pathlib import Path

        user.start_study(folder)
        user.project.mapLayersByName("Terrains")[0].selectByExpression("id < 'S2'")
        user.fill({"sites/selected_only": True})
        user.dialog.save_study(Path(folder, "study.toml"))
        return user.finish()

    assert f"copied to {study.folder / 'study-layers'}" in qgis(save, study.folder)
    saved = tomllib.loads((study.folder / "study.toml").read_text(encoding="utf-8"))
    assert saved["demand"] == "demand.gpkg"
    assert ng.read_sites(study.folder / saved["sites"])["id"].tolist() == ["S0", "S1"]
