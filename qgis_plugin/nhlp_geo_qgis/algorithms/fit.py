"""``nhlp:fit``."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputFile, QgsProcessingParameterFolderDestination

from ..text import language, tr
from . import parameters as add
from .base import Algorithm, Run, Values


class Fit(Algorithm):
    """The command ``fit``."""

    def name(self) -> str:
        """Return the id."""
        return "fit"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Fit buyers' choices to moves")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Measures how far households move, and how much prices hold them back, from INSEE's "
            "moves between communes. The report says how well that predicts moves left out of "
            "the fit.\n"
            "Give départements to keep only those, and to download the files that you lack. Give "
            "the fit to “Share dwellings among plots”."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.file(self, "MOVES", tr("Moves (INSEE)"), optional=False)
        add.layer(self, "COMMUNES", tr("Communes"), optional=True)
        add.files(self, "INCOME", tr("Incomes (Filosofi)"))
        add.files(self, "PRICES", tr("Prices (DVF)"))
        add.text(self, "DEPARTEMENTS", tr("Départements"))
        add.fields(self, "COMMUNES", tr("Communes"))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", tr("Folder")))
        self.addOutput(QgsProcessingOutputFile("FIT", tr("Fit or table")))
        self.addOutput(QgsProcessingOutputFile("REPORT", tr("Report")))

    def process(self, run: Run, options: Values) -> Values:
        """Fit, and name the files."""
        add.gather_columns(options)
        folder = self.folder(run)
        self.call(run, "fit", {**options, "lang": language(), "out": folder})
        files = {"OUTPUT_FOLDER": "", "FIT": "fit.json", "REPORT": "report.html"}
        return {name: str(folder / file) for name, file in files.items()}
