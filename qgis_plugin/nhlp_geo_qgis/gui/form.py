"""The dialog's questions, to and from the options of a study file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QStandardPaths, Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from .. import choices, exports
from ..engine.client import flags
from ..errors import PluginError
from ..text import language, tr
from .controls import Choice, Count, File, Files, Section, Share, Switch, Text, button, row
from .inspector import Inspector
from .layer_picker import LayerPicker, Picked

#: Rows that decide which other rows apply, and are no option of the engine's.
_MODES = ("data_mode", "roads_mode", "budget_mode", "weight")
#: Options that change how a layer is read.
_READING = ("crs", "encoding", "decimal", "cost_ratio")


class Form:
    """Two pages of controls. A study's options that have no control are kept, and listed."""

    def __init__(self) -> None:
        self._others: dict[str, Any] = {}
        self._others_label = QLabel(objectName="others", wordWrap=True)
        self._others_label.setTextFormat(Qt.TextFormat.PlainText)
        forget = button("forget", tr("Forget them"), lambda: self._keep_others({}))
        self._others_row = row(self._others_label, forget)
        self._others_row.layout().setStretch(0, 1)
        data, roads, plan = self._data(), self._roads(), self._plan()
        results, trips, costs = self._results(), self._trips(), self._costs()
        choice, search, report = self._choice(), self._search(), self._report()
        self._sections = [data, roads, plan, results, costs, trips, choice, search, report]
        self.main_page = _page([data, self._others_row], [roads, plan, results])
        self.advanced_page = _page([costs, trips, report], [choice, search])
        self.inspector = Inspector()
        # The pause lets a user finish choosing, and a run start, before the engine is asked.
        self._soon = QTimer(self.main_page, singleShot=True, interval=200, timeout=self._consult)
        changes = [picker.changed for picker in self._pickers]
        for changed in (*changes, self.inspector.answered, self._data_mode.currentIndexChanged):
            changed.connect(self.catch_up)
        self._roads_mode.currentIndexChanged.connect(trips.refresh)

    def state(self) -> dict[str, Any]:
        """Return the options, with layers by their id, in a form that JSON can hold."""
        shown: dict[str, Any] = {}
        for section in self._sections:
            shown.update(section.values())
        modes = {name: shown.pop(name, None) for name in _MODES}
        if modes["roads_mode"] in ("download", "straight"):
            shown["roads"] = modes["roads_mode"]
        if modes["budget_mode"] in dict(choices.budget_levels()):
            shown["budget_per_dwelling"] = modes["budget_mode"]
        if shown.get("preference") == "weight":
            shown["preference"] = modes["weight"] or "0.5"
        return {**self._others, **shown}

    def options(self) -> dict[str, Any]:
        """Return what to hand the engine, or say what is still to be filled in."""
        options = self.state()
        self._check(options)
        for key, value in options.items():
            if isinstance(value, Picked):
                layer = QgsProject.instance().mapLayer(value.layer_id)
                options[key] = exports.of_layer(layer, selected_only=value.selected_only)
        return {"lang": language(), **options, "out": self.folder()}

    def folder(self, name: str = "plan") -> Path:
        """Return the folder for the results: by default beside the project, or in Documents."""
        documents = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.DocumentsLocation
        )
        home = Path(QgsProject.instance().homePath() or documents or Path.home())
        if chosen := self._out.value():
            return Path(chosen) if name == "plan" else Path(chosen, name)
        return home / "nhlp-geo" / name

    def has_data(self) -> bool:
        """Tell whether the user has said where the buyers are."""
        return bool(self.state().keys() & {"demand", "communes", "departements"})

    def fill(self, study: dict[str, Any]) -> None:
        """Show a study's options, or a remembered state."""
        if isinstance(study.get("deviation"), list):
            raise PluginError(
                tr("This study gives a deviation for each source: run it from the command line.")
            )
        options = {key: "none" if value is None else value for key, value in study.items()}
        for key in ("budget", "budget_per_dwelling", "uncertainty"):
            if options.get(key) == "none":
                del options[key]
        _add_modes(options)
        for section in self._sections:
            section.take(options)
        self._keep_others(options)

    def names(self) -> dict[str, str]:
        """Return what the form calls each option."""
        return {key: label for each in self._sections for key, label in each.names().items()}

    def catch_up(self, *_: object) -> None:
        """Show soon how the engine reads the layers, and fill empty pickers with those that fit."""
        self._soon.start()

    def _consult(self) -> None:
        reading = {key: value for key, value in self.state().items() if key in _READING}
        self.inspector.names = self.names()
        for picker in self._pickers:
            if self.main_page.window().isVisible() and not picker.isHidden():
                picker.consult(self.inspector, reading)

    def _keep_others(self, options: dict[str, Any]) -> None:
        self._others = options
        listed = " ".join(flags(options))
        self._others_label.setText(tr("Also from the study file: {options}", options=listed))
        self._others_row.setVisible(bool(options))

    def _check(self, options: dict[str, Any]) -> None:
        data, roads = self._data_mode.value(), self._roads_mode.value()
        budget = self._budget_mode.value()
        outlines = data == "communes" and "departements" not in options
        needs = [
            (data == "layers", "demand", tr("Choose the layer of buyers.")),
            (data == "layers", "sites", tr("Choose the layer of candidate sites.")),
            (outlines, "communes", tr("Choose the layer of communes.")),
            (data == "departements", "departements", tr("Give the départements, as in 92, 95.")),
            (roads in ("layer", "file"), "roads", tr("Choose the roads.")),
            (roads == "table", "distances", tr("Choose the table of distances.")),
            (budget in ("budget", "budget_per_dwelling"), budget, tr("Give the budget's amount.")),
        ]
        for applies, key, message in needs:
            if applies and key not in options:
                raise PluginError(message)

    def _data(self) -> Section:
        section = Section(tr("1. Buyers and sites"))
        kinds: choices.Choices = [
            ("layers", tr("My own layers of buyers and sites")),
            ("communes", tr("Communes, with income and price files")),
            ("departements", tr("Départements: download the data")),
        ]
        self._data_mode = mode = section.add(tr("Start from"), Choice("data_mode", kinds))

        def own() -> bool:
            return bool(mode.value() == "layers")

        def files() -> bool:
            return bool(mode.value() == "communes")

        demand = section.add("", LayerPicker("demand", tr("Buyers")), own)
        sites = section.add("", LayerPicker("sites", tr("Sites")), own)
        communes = section.add("", LayerPicker("communes", tr("Communes")), files)
        section.add(tr("Incomes (Filosofi)"), Files("income"), files)
        section.add(tr("Prices (DVF)"), Files("prices"), files)
        tip = tr("Only these are studied. Files that you do not give are downloaded for them.")
        section.add(tr("Départements"), Text("departements", "92, 95"), lambda: not own(), tip)
        section.add(tr("Buyers in all"), Text("buyers", tr("1% of households")), lambda: not own())
        parcels = LayerPicker("sites", tr("Own sites (optional)"), name="parcels", optional=True)
        section.add("", parcels, lambda: not own(), tr("With none, every commune is a candidate."))
        self._pickers = [demand, sites, communes, parcels]
        return section

    def _roads(self) -> Section:
        section = Section(tr("2. Trips from home to site"))
        kinds: choices.Choices = [
            ("download", tr("Roads downloaded from OpenStreetMap")),
            ("layer", tr("A layer of roads")),
            ("file", tr("A road file (.pbf, .osm, .graphml, .gpkg)")),
            ("straight", tr("Straight lines")),
            ("table", tr("My own table of distances")),
        ]
        self._roads_mode = mode = section.add(tr("Along"), Choice("roads_mode", kinds))
        layer = LayerPicker("roads", tr("Roads"), name="roads_layer")
        section.add("", layer, lambda: mode.value() == "layer")
        section.add(tr("Road file"), File("roads"), lambda: mode.value() == "file")
        section.add(tr("Table"), File("distances"), lambda: mode.value() == "table")
        metric = Choice("metric", choices.metrics(), "distance")
        section.add(tr("Measured as"), metric, lambda: mode.value() != "table")
        main = Switch("main_roads", tr("Main roads only (much quicker over a large area)"))
        section.add("", main, self._routed)
        return section

    def _routed(self) -> bool:
        return self._roads_mode.value() in ("download", "layer", "file")

    def _plan(self) -> Section:
        section = Section(tr("3. The plan"))
        section.add(tr("Sites to open, at most"), Count("max_sites", 4))
        budgets: choices.Choices = [
            (None, tr("No limit")),
            ("budget", tr("A total amount")),
            ("budget_per_dwelling", tr("An amount per dwelling")),
            *choices.budget_levels(),
        ]
        self._budget_mode = budget = section.add(tr("Budget"), Choice("budget_mode", budgets))
        total = Text("budget", tr("such as 250M"))
        section.add(tr("Total (€)"), total, lambda: budget.value() == "budget")
        each = Text("budget_per_dwelling", tr("such as 280 000"))
        section.add(tr("Per dwelling (€)"), each, lambda: budget.value() == "budget_per_dwelling")
        minded = [*choices.preferences(), ("weight", tr("A mix that I set"))]
        preference = section.add(
            tr("Buyers mind most"),
            Choice("preference", minded),
            tip=tr(
                "By default: each group's weight of distance, else its income, else an even mix."
            ),
        )
        weight = Share("weight", "50 %")
        section.add(tr("Weight of distance"), weight, lambda: preference.value() == "weight")
        guard = section.add(tr("Guard against"), Choice("uncertainty", choices.uncertainties()))
        gamma = Text("gamma", tr("such as 10"))
        tip = tr("The plan holds even if this many groups of buyers go the worst way together.")
        section.add(tr("Groups that may differ"), gamma, lambda: bool(guard.value()), tip)
        deviation = Share("deviation", tr("such as 30%"))
        section.add(tr("Each by up to"), deviation, lambda: guard.value() == "demand")
        tip = tr("How far a group's weight of distance may move, up or down.")
        shift = Share("shift", "1/3")
        section.add(tr("Each by up to"), shift, lambda: guard.value() == "preference", tip)
        gamma.setText("10")
        deviation.setText("30 %")
        return section

    def _results(self) -> Section:
        section = Section(tr("4. Results"))
        self._out = section.add(tr("Folder"), File("out", QgsFileWidget.StorageMode.GetDirectory))
        self._out.lineEdit().setPlaceholderText(tr("Beside the project, or in Documents"))
        return section

    def _costs(self) -> Section:
        section = Section(tr("Sites with no cost of their own"))
        section.add(tr("Area of a dwelling (m²)"), Text("dwelling_area", "60"))
        section.add(tr("Cost over market price"), Share("cost_ratio", "100 %"))
        return section

    def _trips(self) -> Section:
        section = Section(tr("Roads"))
        section.add(tr("Farthest from a road (km)"), Text("max_snap", "5"), self._routed)
        section.add(
            tr("Speed where unknown (km/h)"),
            Text("speed", "40"),
            lambda: self._roads_mode.value() != "table",
        )
        section.add("", Switch("ferries", tr("Allow car ferries")), self._routed)
        section.add("", Switch("road_flows", tr("Draw the flows along the roads")), self._routed)
        return section

    def _choice(self) -> Section:
        section = Section(tr("How buyers choose"))
        section.add(tr("Maximise"), Choice("objective", choices.objectives(), "satisfaction"))
        scale = section.add(tr("Sites are rated"), Choice("utility", choices.utilities(), "zscore"))

        def fixed() -> bool:
            return bool(scale.value() == "fixed")

        section.add(tr("Utility lost per km or minute"), Text("per_distance"), fixed)
        section.add(tr("Utility lost per 1% of price gap"), Text("per_price_gap"), fixed)
        tip = tr("Above 1, buyers crowd more into their favourite site.")
        section.add(tr("Logit scale"), Text("logit_scale", "1"), tip=tip)
        return section

    def _search(self) -> Section:
        section = Section(tr("Search"))
        section.add(tr("Method"), Choice("method", choices.methods(), "auto"))
        section.add(tr("Time limit (seconds)"), Text("time_limit", "60"))
        section.add(tr("Stop this close to the best"), Share("gap", "0 %"))
        section.add(tr("Processor cores"), Text("threads", tr("all of them")))
        return section

    def _report(self) -> Section:
        section = Section(tr("Map and report"))
        languages = [(None, tr("That of QGIS")), ("en", "English"), ("fr", "Français")]
        section.add(tr("Language"), Choice("lang", languages))
        section.add(tr("Best plans to list in the report"), Text("alternatives", "1"))
        return section


def _add_modes(options: dict[str, Any]) -> None:
    """Work out from a study's options which rows they belong in."""
    if options.keys() & {"communes", "income", "prices"}:
        options["data_mode"] = "communes"
    elif "departements" in options:
        options["data_mode"] = "departements"
    roads = options.get("roads", "download")
    if "distances" in options:
        options["roads_mode"] = "table"
    elif roads in ("download", "straight"):
        options["roads_mode"] = options.pop("roads", roads)
    else:
        options["roads_mode"] = "file" if isinstance(roads, str) else "layer"
    if options.get("budget_per_dwelling", "") in dict(choices.budget_levels()):
        options["budget_mode"] = options.pop("budget_per_dwelling")
    else:
        amounts = (key for key in ("budget", "budget_per_dwelling") if key in options)
        options["budget_mode"] = next(amounts, None)
    if options.get("preference") not in dict(choices.preferences()):
        options["weight"], options["preference"] = options["preference"], "weight"


def _page(*columns: list[Any]) -> Any:
    inside = QWidget()
    layout = QHBoxLayout(inside)
    for widgets in columns:
        column = QVBoxLayout()
        for widget in widgets:
            column.addWidget(widget)
        column.addStretch()
        layout.addLayout(column, 1)
    page = QScrollArea(widgetResizable=True)
    page.setFrameShape(QFrame.Shape.NoFrame)
    page.setWidget(inside)
    return page
