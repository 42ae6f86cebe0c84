"""``nhlp:stresstest``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFolderDestination,
    QgsVectorLayer,
)

from .. import choices
from ..layers import results
from ..text import language, tr
from . import parameters as add
from .base import Algorithm, Run, Values
from .sinks import fill, on_loading


class StressTest(Algorithm):
    """The command ``stress``."""

    def name(self) -> str:
        """Return the id."""
        return "stresstest"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Stress-test a plan")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Tries a saved plan against random draws of the number of buyers or of their "
            "priorities. A second plan for the same buyers meets the same draws.\n"
            "The table gives, for each plan, the share of draws over budget (over_budget) and its "
            "mean loss against each draw's best plan (loss). The report explains them."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.file(self, "PLAN", tr("Folder of a plan"), folder=True, optional=False)
        add.file(self, "OTHER_PLAN", tr("Folder of a plan to compare"), folder=True)
        kinds = [(None, tr("What the robust plan guards against")), *choices.uncertainties()[1:]]
        add.uncertainty(self, tr("Test against"), kinds)
        add.number(self, "DRAWS", tr("Draws"), 100, whole=True)
        add.number(self, "SEED", tr("Seed of the draws"), 0, whole=True, advanced=True)
        add.switch(self, "ALL_SOURCES", tr("Let every group differ at once"))
        table = QgsProcessing.SourceType.TypeVector
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Stress test"), table))
        folder = QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", tr("Folder"), None, True)
        self.addParameter(folder)
        self.addOutput(QgsProcessingOutputFile("REPORT", tr("Report")))

    def process(self, run: Run, options: Values) -> Values:
        """Run the draws, and copy the table of plans."""
        plans = [Path(options.pop(key)) for key in ("plan", "other_plan") if key in options]
        folder = self.folder(run)
        self.call(run, "stress", {**options, "lang": language(), "out": folder}, plans)
        rows = results.read_summary(folder)["stress"]
        # A memory layer names field types in the same way under Qt 5 and Qt 6.
        kinds = {str: "string", int: "integer"}
        columns = (
            f"field={key}:{kinds.get(type(value), 'double')}" for key, value in rows[0].items()
        )
        model = QgsVectorLayer("None?" + "&".join(columns), "", "memory")
        values = [(None, list(row.values())) for row in rows]
        table = fill(run, "OUTPUT", model.fields(), model.crs(), values)
        on_loading(run, table, _caption)
        return {
            "OUTPUT": table,
            "OUTPUT_FOLDER": str(folder),
            "REPORT": str(folder / "report.html"),
        }


def _caption(layer: Any) -> None:
    captions = {
        "plan": tr("Plan"),
        "draws": tr("Draws"),
        "over_budget": tr("Share of draws over budget"),
        "largest_overrun": tr("Largest overrun, as a share of the budget"),
        "feasible": tr("Share of draws that obey every rule"),
        "loss": tr("Mean loss, a broken rule scoring 0"),
        "loss_when_feasible": tr("Mean loss where every rule is obeyed"),
        "best": tr("Share of draws with no better plan"),
        "proved": tr("Share of draws solved with proof"),
        "worst_objective": tr("Score at worst"),
        "worst_spending": tr("Spending at worst"),
        "budget": tr("Budget"),
    }
    for index, name in enumerate(layer.fields().names()):
        layer.setFieldAlias(index, captions.get(name, ""))
