"""The Processing algorithms, alone, in a model and in a background task."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import nhlp_geo as ng
from tests import plots
from tests.towns import ranked, town


def test_each_algorithm_has_help_and_opens_in_the_toolbox_and_batch_dialogs(qgis):
    def look(user):
        import processing
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

        provider = user.core.QgsApplication.processingRegistry().providerById("nhlp")
        for algorithm in provider.algorithms():
            single = processing.createAlgorithmDialog(algorithm.id())
            for dialog in (single, BatchAlgorithmDialog(algorithm.create(), parent=user.window)):
                dialog.deleteLater()
        return {each.id(): len(each.shortHelpString()) for each in provider.algorithms()}

    helps = qgis(look)
    names = "allocate buildable distancematrix fit locate preparecommunes stresstest"
    assert sorted(helps) == [f"nhlp:{name}" for name in names.split()]
    assert min(helps.values()) > 100


def test_locate_takes_other_field_names_and_loads_styled_layers(qgis, study):
    study.sites.rename(columns={"price": "valeur"}).to_file(study.folder / "renamed.shp")

    def locate(user, folder):
        import processing

        outputs = processing.runAndLoadResults(
            "nhlp:locate",
            {
                "DEMAND": f"{folder}/demand.gpkg",
                "SITES": f"{folder}/renamed.shp",
                "SITES_PRICE_FIELD": "valeur",
                "DISTANCES": f"{folder}/distances.csv",
                "MAX_SITES": 3,
                "PREFERENCE": 1,
                "OUTPUT_SITES": "TEMPORARY_OUTPUT",
                "OUTPUT_FLOWS": f"{folder}/flows.gpkg",
            },
        )
        layer = user.project.mapLayer(outputs["OUTPUT_SITES"])
        return outputs, user.chosen(layer), user.legend(layer), layer.labelsEnabled()

    outputs, chosen, legend, labelled = qgis(locate, study.folder)
    best = ranked(study.demand, study.sites, study.distances, 3, weight=2 / 3)[0]
    assert chosen == best["plan"] == outputs["SELECTED"].split(",")
    assert (outputs["STATUS"], outputs["SCORE"]) == ("optimal", pytest.approx(best["objective"]))
    assert labelled
    assert legend[-1] == "Not chosen"
    flows = gpd.read_file(study.folder / "flows.gpkg")
    assert flows.groupby("site_id")["buyers"].sum().to_dict() == pytest.approx(best["dwellings"])


def test_buildable_and_allocate_take_the_floods_off_and_the_plan_meets_a_default_test(
    qgis, parcels
):
    def run(user, folder):
        import processing

        floods = user.add(f"{folder}/floods.gpkg", "Crues")
        land = {"SITES": f"{folder}/parcels.gpkg", "DENSITY": "50", "EXCLUDE": [floods.id()]}
        processing.run("nhlp:buildable", {**land, "OUTPUT": f"{folder}/buildable.gpkg"})
        given = {**land, "DEMAND": f"{folder}/demand.gpkg", "WITHOUT_ROADS": 1, "FORBID": "S1,S4"}
        given |= {"DWELLINGS": 300, "MAX_SITES": 3, "DECAY": 2, "PRICE_SENSITIVITY": 0.3}
        plan = processing.run("nhlp:allocate", {**given, "OUTPUT_SITES": f"{folder}/plan.gpkg"})
        tested = {"PLAN": plan["OUTPUT_FOLDER"], "DRAWS": 3, "OUTPUT": "TEMPORARY_OUTPUT"}
        table = user.project.mapLayer(
            processing.runAndLoadResults("nhlp:stresstest", tested)["OUTPUT"]
        )
        return plan, table.attributeAliases()["over_budget"], next(table.getFeatures())["draws"]

    outputs, caption, draws = qgis(run, parcels.folder)
    measured = gpd.read_file(parcels.folder / "buildable.gpkg")
    assert measured["capacity"].tolist() == pytest.approx(
        parcels.data[1]["capacity"].tolist(), abs=0.5
    )
    worth, best, _ = plots.ranked(parcels.data, 300, 3, allowed={1, 4}.isdisjoint)[0]
    assert outputs["SELECTED"].split(",") == best
    assert outputs["SCORE"] == pytest.approx(np.exp(worth), rel=5e-3)
    assert (caption, draws) == ("Share of draws over budget", 3)


def test_a_model_chains_distances_locate_and_stress(qgis, study):
    # A bow tie, which Processing would refuse by itself and the engine repairs.
    x, y = shapely.get_coordinates(study.sites.geometry[0])[0]
    sites = study.sites.set_geometry(study.sites.buffer(50))
    sites.loc[0, "geometry"] = shapely.Polygon([(x, y), (x + 99, y + 99), (x + 99, y), (x, y + 99)])
    sites.to_file(study.folder / "parcels.gpkg")

    def chain(user, folder):
        import processing

        source = user.core.QgsProcessingModelChildParameterSource
        layers = {"DEMAND": f"{folder}/demand.gpkg", "SITES": f"{folder}/parcels.gpkg"}
        test = {"UNCERTAINTY": 1, "GAMMA": "2", "DEVIATION": "20%", "DRAWS": 5}
        steps = {
            "distancematrix": {**layers, "WITHOUT_ROADS": 1},
            "locate": {**layers, "DISTANCES": ("distancematrix", "OUTPUT"), "MAX_SITES": 2},
            "stresstest": {"PLAN": ("locate", "OUTPUT_FOLDER"), **test},
        }
        model = user.core.QgsProcessingModelAlgorithm("chain")
        for name, values in steps.items():
            child = user.core.QgsProcessingModelChildAlgorithm(f"nhlp:{name}")
            child.setChildId(name)
            for key, value in values.items():
                linked = isinstance(value, tuple)
                given = source.fromChildOutput(*value) if linked else source.fromStaticValue(value)
                child.addParameterSources(key, [given])
            model.addChildAlgorithm(child)
        output = user.core.QgsProcessingModelOutput("table")
        output.setChildId("stresstest")
        output.setChildOutputName("OUTPUT")
        model.childAlgorithm("stresstest").setModelOutputs({"table": output})
        model.updateDestinationParameters()
        (destination,) = model.destinationParameterDefinitions()
        return processing.run(model, {destination.name(): f"{folder}/stress.csv"})["CHILD_RESULTS"]

    results = qgis(chain, study.folder)
    distances = ng.read_distances(results["distancematrix"]["OUTPUT"])
    assert np.allclose(distances.loc[study.distances.index], study.distances, atol=0.15)
    best = ranked(study.demand, study.sites, distances, 2)[0]
    assert results["locate"]["SELECTED"].split(",") == best["plan"]
    table = pd.read_csv(study.folder / "stress.csv")
    plan = ng.locate(study.demand, study.sites, distances=distances, max_sites=2)
    expected = ng.stress(plan, uncertainty=ng.DemandUncertainty(gamma=2, deviation=0.2), draws=5)
    assert table["draws"].tolist() == [5]
    for column in ("over_budget", "loss", "best"):
        assert table[column].tolist() == pytest.approx(expected.plans[column].tolist())


def test_preparecommunes_joins_published_files(qgis, shared, tmp_path):
    data = shared / "data"
    files = {
        "COMMUNES": data / "communes" / "communes-92-hauts-de-seine.geojson",
        "INCOME": data / "income" / "cc_filosofi_2021_COM.csv",
        "PRICES": [data / "prices" / "dvf2023.csv"],
        "OUTPUT_DEMAND": tmp_path / "demand.gpkg",
        "OUTPUT_SITES": tmp_path / "sites.gpkg",
    }

    def prepare(user, files):
        import processing

        processing.run("nhlp:preparecommunes", {**files, "BUYERS": 500, "DWELLING_AREA": 70})

    qgis(prepare, files)
    demand, sites = (gpd.read_file(files[f"OUTPUT_{name}"]) for name in ("DEMAND", "SITES"))
    assert (len(demand), len(sites)) == (72, 36)
    assert demand["demand"].sum() == pytest.approx(500)
    assert sites["cost"].tolist() == pytest.approx((70 * sites["price"]).tolist())


def test_a_mistake_is_reported_in_the_engines_words(qgis, study):
    def fail(user, folder):
        import processing

        said = []
        given = {"DEMAND": f"{folder}/demand.gpkg", "SITES": f"{folder}/sites.gpkg"}
        given |= {"DISTANCES": f"{folder}/distances.csv", "OUTPUT_SITES": "TEMPORARY_OUTPUT"}
        for mistake in ({"BUDGET": "x"}, {"ROADS": given["SITES"]}):
            try:
                processing.run("nhlp:locate", given | mistake)
            except user.core.QgsProcessingException as error:
                said.append(str(error))
        return said

    assert qgis(fail, study.folder) == [
        "“Total budget (€)”: expected a number, not 'x'.",
        "Give only one of: a road file, a layer of roads, a table.",
    ]


def test_a_batch_does_not_replace_a_plan_that_the_project_shows(qgis, study):
    plan = ng.locate(study.demand, study.sites, distances=study.distances, max_sites=1)
    first = plan.save(study.folder / "plan")

    def batch(user, folder):
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
        from qgis.PyQt.QtWidgets import QTextEdit

        user.add(f"{folder}/plan/plan.gpkg|layername=sites", "First")
        algorithm = user.core.QgsApplication.processingRegistry().createAlgorithmById("nhlp:locate")
        dialog = BatchAlgorithmDialog(algorithm, parent=user.window)
        panel, context = dialog.mainWidget(), user.core.QgsProcessingContext()
        given = {"DEMAND": f"{folder}/demand.gpkg", "SITES": f"{folder}/sites.gpkg"}
        given |= {"DISTANCES": f"{folder}/distances.csv", "MAX_SITES": 2}
        for cell in filter(None, panel.wrappers[0]):
            if value := given.get(cell.parameterDefinition().name()):
                cell.setParameterValue(value, context)
        for name, file in (("OUTPUT_SITES", "chosen.gpkg"), ("OUTPUT_FOLDER", "plan")):
            cell = panel.tblParameters.cellWidget(1, panel.parameter_to_column[name])
            cell.setValue(f"{folder}/{file}")
        # Later versions of QGIS run a batch in the background, and then delete a hidden dialog.
        dialog.show()
        dialog.runAlgorithm()
        user.wait(lambda: not dialog.cancelButton().isEnabled())
        dialog.deleteLater()
        return dialog.findChild(QTextEdit, "txtLog").toPlainText()

    assert "plan-2. The earlier results in plan are kept." in qgis(batch, study.folder)
    assert json.loads((first / "summary.json").read_bytes())["selected"] == plan.selected
    sites = gpd.read_file(study.folder / "chosen.gpkg")
    best = ranked(study.demand, study.sites, study.distances, 2)[0]
    assert sites["id"][sites["selected"]].tolist() == best["plan"]


def test_cancelling_a_processing_task_ends_the_engine(qgis, tmp_path):
    demand, sites, _ = town(sources=300, places=300)
    demand.to_file(tmp_path / "demand.gpkg")
    sites.to_file(tmp_path / "sites.gpkg")

    def cancel(user, folder):
        from pathlib import Path

        core, ended = user.core, []
        algorithm = core.QgsApplication.processingRegistry().algorithmById("nhlp:locate")
        given = {"DEMAND": f"{folder}/demand.gpkg", "SITES": f"{folder}/sites.gpkg"}
        given |= {"WITHOUT_ROADS": 1, "MAX_SITES": 25, "OUTPUT_SITES": f"{folder}/chosen.gpkg"}
        context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
        task = core.QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
        task.executed.connect(lambda success, _: ended.append(success))
        core.QgsApplication.taskManager().addTask(task)
        user.wait(
            lambda: feedback.progress() or list(Path(user.temporary).glob("nhlp-geo-*/sites"))
        )
        user.pause(0.5)
        before = user.engines()
        task.cancel()
        user.wait(lambda: ended)
        return ended, len(before) - len(user.engines())

    assert qgis(cancel, tmp_path) == [[False], 1]
    assert not (tmp_path / "chosen.gpkg").exists()
