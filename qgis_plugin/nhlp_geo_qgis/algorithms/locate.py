"""``nhlp:locate``."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFolderDestination,
)

from .. import choices, results
from ..text import language, tr
from . import parameters as add
from .base import Algorithm, Run, Values
from .sinks import copy_table


class Locate(Algorithm):
    """The command ``solve``, on layers of demand and sites."""

    def name(self) -> str:
        """Return the id."""
        return "locate"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Choose the sites")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Chooses the sites that suit buyers best, within a budget.\n"
            "The buyers need the fields id, demand and purchasing_power (€/m²). The sites need id "
            "and price (€/m²), and may have cost (€ per dwelling). Name other fields in the "
            "advanced parameters.\n"
            "Trips follow a road file, a layer of roads or your own table. With none of these, "
            "the roads are downloaded.\n"
            "Every site comes back, with selected, dwellings and spending. The folder also holds "
            "the web map and the report, and is what the stress test reads."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.layer(self, "DEMAND", tr("Buyers"))
        add.layer(self, "SITES", tr("Sites"))
        add.roads(self)
        add.file(self, "DISTANCES", tr("My own table of distances"))
        add.number(self, "MAX_SITES", tr("Sites to open, at most"), 4, whole=True)
        add.text(self, "BUDGET", tr("Total budget (€)"))
        add.text(self, "BUDGET_PER_DWELLING", tr("Or per dwelling (€, median, mean, q3, mean+sd)"))
        add.choice(self, "PREFERENCE", tr("Buyers mind most"), choices.preferences())
        add.uncertainty(self, tr("Guard against"), choices.uncertainties())
        add.fields(self, "DEMAND", tr("Buyers"))
        add.fields(self, "SITES", tr("Sites"))
        add.choice(self, "OBJECTIVE", tr("Maximise"), choices.objectives(), advanced=True)
        add.choice(self, "UTILITY", tr("Sites are rated"), choices.utilities(), advanced=True)
        add.choice(self, "METHOD", tr("Method"), choices.methods(), advanced=True)
        for name, label in (
            ("PER_DISTANCE", tr("Utility lost per km or minute")),
            ("PER_PRICE_GAP", tr("Utility lost per 1% of price gap")),
            ("LOGIT_SCALE", tr("Logit scale")),
            ("DWELLING_AREA", tr("Area of a dwelling (m²)")),
            ("COST_RATIO", tr("Cost over market price")),
            ("TIME_LIMIT", tr("Time limit (seconds)")),
        ):
            add.number(self, name, label, advanced=True)
        add.switch(self, "ROAD_FLOWS", tr("Draw the flows along the roads"))

        sink, kinds = QgsProcessingParameterFeatureSink, QgsProcessing.SourceType
        self.addParameter(sink("OUTPUT_SITES", tr("Sites of the plan")))
        self.addParameter(
            sink("OUTPUT_FLOWS", tr("Flows of buyers"), kinds.TypeVectorLine, optional=True)
        )
        self.addParameter(sink("OUTPUT_DEMAND", tr("Demand"), optional=True, createByDefault=False))
        folder = QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", tr("Folder"), None, True)
        self.addParameter(folder)
        # Declared as HTML, the pages would break the batch dialog of QGIS 3.22.
        self.addOutput(QgsProcessingOutputFile("MAP", tr("Web map")))
        self.addOutput(QgsProcessingOutputFile("REPORT", tr("Report")))
        self.addOutput(QgsProcessingOutputString("STATUS", tr("Status: optimal or feasible")))
        self.addOutput(QgsProcessingOutputString("SELECTED", tr("Identifiers of the chosen sites")))
        self.addOutput(QgsProcessingOutputNumber("SCORE", tr("Score")))
        self.addOutput(QgsProcessingOutputNumber("SPENDING", tr("Spending (€)")))

    def process(self, run: Run, options: Values) -> Values:
        """Solve, and copy the plan's layers."""
        add.gather_columns(options)
        add.gather_roads(options)
        folder = self.folder(run)
        self.call(run, "solve", {**options, "lang": language(), "out": folder})
        summary = results.read_summary(folder)
        outputs = {
            "OUTPUT_FOLDER": str(folder),
            "MAP": str(folder / "map.html"),
            "REPORT": str(folder / "report.html"),
            "STATUS": summary["status"],
            "SELECTED": ",".join(map(str, summary["selected"])),
            "SCORE": summary["objective"],
            "SPENDING": summary["spending"],
        }
        styles = results.read_styles(folder)
        for table in ("demand", "flows", "sites"):
            name = f"OUTPUT_{table.upper()}"
            style = next(style for style in styles if style.table == table)
            if destination := copy_table(run, name, folder / results.PLAN, table, style):
                outputs[name] = destination
        return outputs
