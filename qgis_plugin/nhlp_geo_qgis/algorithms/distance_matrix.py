"""``nhlp:distancematrix``."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFileDestination

from ..text import tr
from . import parameters as add
from .base import Algorithm, Run, Values


class DistanceMatrix(Algorithm):
    """The command ``distances``."""

    def name(self) -> str:
        """Return the id."""
        return "distancematrix"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Measure the trips")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Measures the trip by road from each group of buyers to each site, in km or minutes. "
            "The layers need only an identifier.\n"
            "The table has a row per group and a column per site. Give it to “Choose the sites” to "
            "try several plans without measuring again."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.layer(self, "DEMAND", tr("Buyers"))
        add.layer(self, "SITES", tr("Sites"))
        add.roads(self)
        add.fields(self, "DEMAND", tr("Buyers"), most=1)
        add.fields(self, "SITES", tr("Sites"), most=1)
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Table"), "CSV (*.csv)")
        )

    def process(self, run: Run, options: Values) -> Values:
        """Write the table."""
        add.gather_columns(options)
        add.gather_roads(options)
        table = Path(run.read("FileOutput", "OUTPUT")).absolute()
        self.call(run, "distances", {**options, "out": table})
        return {"OUTPUT": str(table)}
