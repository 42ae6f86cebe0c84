"""What the two questions share: their outputs."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFolderDestination,
)

from ..layers import results
from ..text import language, tr
from . import parameters as add
from .base import Algorithm, Run, Values
from .sinks import copy_table


class Planning(Algorithm):
    """An algorithm that makes a plan. Its score is the summary's key `score`."""

    command, score = "solve", "objective"

    def declare_outputs(self, score: str) -> None:
        """Add the layers, the folder and the figures."""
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
        self.addOutput(QgsProcessingOutputNumber("SCORE", score))
        self.addOutput(QgsProcessingOutputNumber("SPENDING", tr("Spending (€)")))

    def process(self, run: Run, options: Values) -> Values:
        """Solve, and copy the plan's layers."""
        add.gather_columns(options)
        add.gather_roads(options)
        folder = self.folder(run)
        self.call(run, self.command, {**options, "lang": language(), "out": folder})
        summary = results.read_summary(folder)
        outputs = {
            "OUTPUT_FOLDER": str(folder),
            "MAP": str(folder / "map.html"),
            "REPORT": str(folder / "report.html"),
            "STATUS": summary["status"],
            "SELECTED": ",".join(map(str, summary["selected"])),
            "SCORE": summary[self.score],
            "SPENDING": summary["spending"],
        }
        styles = results.read_styles(folder)
        for table in ("demand", "flows", "sites"):
            name = f"OUTPUT_{table.upper()}"
            style = next(style for style in styles if style.table == table)
            if destination := copy_table(run, name, folder / results.PLAN, table, style):
                outputs[name] = destination
        return outputs
