"""The dialog's rows, section by section. A list comes before the rows that it governs."""

from __future__ import annotations

from qgis.gui import QgsFileWidget

from ... import choices
from ...text import tr
from ..controls import Choice, Count, File, Files, Share, Switch, Text
from .compound import Either, Listed, NumberOrField
from .layer_lists import LINES, POINTS, POLYGONS, TABLES, ManyLayers, OneLayer
from .layer_picker import LayerPicker
from .section import Section


class Rows:
    """Builds the sections, in the order in which they are filled."""

    def __init__(self) -> None:
        self.question, self.data, self.trips = self._question(), self._data(), self._trips()
        self.land, self.plan, self.buyers = self._land(), self._plan(), self._buyers()
        self.costs, self.roads, self.choice = self._costs(), self._roads(), self._choice()
        self.search, self.results = self._search(), self._results()
        self.sections = [each for each in vars(self).values() if isinstance(each, Section)]

    def allocating(self) -> bool:
        """Tell whether the question is how many dwellings on which plot."""
        return bool(self._model.value())

    def own_layers(self) -> bool:
        """Tell whether the buyers and the sites are both the user's own."""
        return bool(self._start.value() == "layers")

    def _routed(self) -> bool:
        return self._along.value() in ("download", "layer", "file")

    def _rated(self, *scales: str) -> bool:
        usual = "fitted" if self.allocating() else "zscore"
        return (self._scale.value() or usual) in scales

    def _question(self) -> Section:
        section = Section("")
        section.setFlat(True)
        section.layout().setContentsMargins(4, 0, 0, 0)
        kinds: choices.Choices = [
            ("allocation", tr("How many dwellings on which plot?")),
            (None, tr("Which sites to open, if every buyer is to be housed?")),
        ]
        self._model = section.add(tr("The question"), Either("model", kinds))
        return section

    def _data(self) -> Section:
        section = Section(tr("1. Buyers and sites"))
        kinds: choices.Choices = [
            ("layers", tr("My own layers of buyers and sites")),
            ("communes", tr("Communes, with income and price files")),
            ("departements", tr("Départements: download the data")),
        ]
        self._start = section.add(tr("Start from"), Choice("data_mode", kinds))

        def files() -> bool:
            return bool(self._start.value() == "communes")

        def french() -> bool:
            return not self.own_layers()

        demand = section.add("", LayerPicker("demand", tr("Buyers")), self.own_layers)
        communes = section.add("", LayerPicker("communes", tr("Communes")), files)
        section.add(tr("Incomes (Filosofi)"), Files("income"), files)
        section.add(tr("Prices (DVF)"), Files("prices"), files)
        tip = tr("Only these are studied. Files that you do not give are downloaded for them.")
        section.add(tr("Départements"), Text("departements", "92, 95"), french, tip)
        section.add(tr("Buyers in all"), Text("buyers", tr("1% of households")), french)
        tip = tr("Your plots. Beside communes they may be left out: every commune is then a site.")
        self.sites = section.add("", LayerPicker("sites", tr("Sites")), tip=tip)
        self.pickers = [demand, communes, self.sites]
        return section

    def _trips(self) -> Section:
        section = Section(tr("2. Trips from home to site"))
        kinds: choices.Choices = [
            ("download", tr("Roads downloaded from OpenStreetMap")),
            ("layer", tr("A layer of roads")),
            ("file", tr("A road file (.pbf, .osm, .graphml, .gpkg)")),
            ("straight", tr("Straight lines")),
            ("table", tr("My own table of distances")),
        ]
        self._along = mode = section.add(tr("Along"), Choice("roads_mode", kinds))
        layer = LayerPicker("roads", tr("Roads"), name="roads_layer")
        self.pickers.append(section.add("", layer, lambda: mode.value() == "layer"))
        section.add(tr("Road file"), File("roads"), lambda: mode.value() == "file")
        section.add(tr("Table"), File("distances"), lambda: mode.value() == "table")
        metric = Choice("metric", choices.metrics(), "distance")
        section.add(tr("Measured as"), metric, lambda: mode.value() != "table")
        main = Switch("main_roads", tr("Main roads only (much quicker over a large area)"))
        section.add("", main, self._routed)
        return section

    def _land(self) -> Section:
        section = Section(tr("4. The land"))
        density = NumberOrField("density", tr("a number, or a field"))
        self.sites.listed.connect(density.offer)
        tip = tr("With a plot's area, this sets the most that it can hold.")
        section.add(tr("Dwellings per hectare"), density, tip=tip)
        tip = tr("Such as flood zones. What they cover is taken off each plot.")
        excluded = ManyLayers("exclude", [POLYGONS, LINES, POINTS])
        section.add(tr("Land to exclude"), excluded, tip=tip)
        section.add(tr("With a margin of (m)"), Text("margin", "0"), lambda: bool(excluded.value()))
        section.add(
            tr("A commune grows by at most"),
            Share("max_growth", tr("such as 5%")),
            lambda: not self.own_layers() and not self.sites.values(),
        )
        return section

    def _plan(self) -> Section:
        section, allocating = Section(tr("5. The plan")), self.allocating
        most = tr("Sites to open, at most")
        section.add(
            tr("Dwellings to build"), Text("dwellings", tr("as many as buyers")), allocating
        )
        section.add(most, Text("max_sites", tr("no limit")), allocating)
        section.add(most, Count("max_sites", 4), lambda: not allocating())
        section.add(tr("Fewest dwellings on a site"), Text("min_dwellings"), allocating)
        tip = tr(
            "A table whose first column is named after a field of the sites, such as their "
            "commune, with min_dwellings and max_dwellings for each."
        )
        section.add(tr("Quotas"), OneLayer("quotas", [TABLES]), allocating, tip)
        budgets: choices.Choices = [
            (None, tr("No limit")),
            ("budget", tr("A total amount")),
            ("budget_per_dwelling", tr("An amount per dwelling")),
            *choices.budget_levels(),
        ]
        budget = section.add(tr("Budget"), Choice("budget_mode", budgets))
        total = Text("budget", tr("such as 250M"))
        section.add(tr("Total (€)"), total, lambda: budget.value() == "budget")
        each = Text("budget_per_dwelling", tr("such as 280 000"))
        section.add(tr("Per dwelling (€)"), each, lambda: budget.value() == "budget_per_dwelling")
        guard = section.add(tr("Guard against"), Choice("uncertainty", choices.uncertainties()))
        gamma = Text("gamma", tr("such as 10"), "10")
        tip = tr("The plan holds even if this many groups of buyers go the worst way together.")
        section.add(tr("Groups that may differ"), gamma, lambda: bool(guard.value()), tip)
        deviation = Share("deviation", tr("such as 30%"), "30 %")
        section.add(tr("Each by up to"), deviation, lambda: guard.value() == "demand")
        tip = tr("How far a group's weight of distance may move, up or down.")
        shift = Share("shift", "1/3")
        section.add(tr("Each by up to"), shift, lambda: guard.value() == "preference", tip)
        for key, label in (("force", tr("Forced plots")), ("forbid", tr("Forbidden plots"))):
            listed = Listed(key, tr("Release them"))
            section.add(label, listed, listed.has_any)
        return section

    def _buyers(self) -> Section:
        section = Section(tr("3. How buyers choose"))
        own: choices.Choices = [
            ("file", tr("By my own fit or table")),
            (None, tr("As the question implies")),
        ]
        scales = Choice("utility_mode", [*choices.scales(), *own])
        self._scale = section.add(tr("Sites are rated"), scales)
        section.add(tr("Fit or table"), File("utility"), lambda: self._rated("file"))

        def weighed() -> bool:
            return self._rated("zscore", "fixed")

        minded = Choice("preference", [*choices.preferences(), ("weight", tr("A mix that I set"))])
        tip = tr("By default: each group's weight of distance, else its income, else an even mix.")
        section.add(tr("Buyers mind most"), minded, weighed, tip)
        weight = Share("weight", "50 %")
        section.add(
            tr("Weight of distance"), weight, lambda: weighed() and minded.value() == "weight"
        )
        for key, label in (
            ("per_distance", tr("Utility lost per km or minute")),
            ("per_price_gap", tr("Utility lost per 1% of price gap")),
        ):
            section.add(label, Text(key), lambda: self._rated("fixed"))
        return section

    def _costs(self) -> Section:
        section = Section(tr("Sites with no cost of their own"))
        section.add(tr("Area of a dwelling (m²)"), Text("dwelling_area", "60"))
        section.add(tr("Cost over market price"), Share("cost_ratio", "100 %"))
        return section

    def _roads(self) -> Section:
        section = Section(tr("Roads"))
        section.add(tr("Farthest from a road (km)"), Text("max_snap", "5"), self._routed)
        speed = Text("speed", "40")
        section.add(tr("Speed where unknown (km/h)"), speed, lambda: self._along.value() != "table")
        section.add("", Switch("ferries", tr("Allow car ferries")), self._routed)
        section.add("", Switch("road_flows", tr("Draw the flows along the roads")), self._routed)
        return section

    def _choice(self) -> Section:
        section = Section(tr("How buyers choose"))
        goal = Choice("objective", choices.objectives(), "satisfaction")
        section.add(tr("Maximise"), goal, lambda: not self.allocating())
        for key, label in (
            ("decay", tr("Fall of choices with distance")),
            ("price_sensitivity", tr("Sensitivity to a price gap")),
        ):
            section.add(label, Text(key, tr("as fitted")), lambda: self._rated("fitted", "file"))
        tip = tr("Above 1, buyers crowd more into their favourite site.")
        scale = Text("logit_scale", "1")
        section.add(tr("Logit scale"), scale, lambda: self._rated("zscore", "fixed"), tip)
        return section

    def _search(self) -> Section:
        section = Section(tr("Search"))
        method = Choice("method", choices.methods(), "auto")
        section.add(tr("Method"), method, lambda: not self.allocating())
        section.add(tr("Time limit (seconds)"), Text("time_limit", "60"))
        section.add(tr("Stop this close to the best"), Share("gap", "0 %"))
        section.add(tr("Processor cores"), Text("threads", tr("all of them")))
        return section

    def _results(self) -> Section:
        section = Section(tr("Results"))
        out = section.add(tr("Folder"), File("out", QgsFileWidget.StorageMode.GetDirectory))
        out.lineEdit().setPlaceholderText(tr("Beside the project, or in Documents"))
        languages = [(None, tr("That of QGIS")), ("en", "English"), ("fr", "Français")]
        section.add(tr("Language"), Choice("lang", languages))
        section.add(tr("Best plans to list in the report"), Text("alternatives", "1"))
        return section
