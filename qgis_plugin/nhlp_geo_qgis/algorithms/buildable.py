"""``nhlp:buildable``."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFeatureSink, QgsProcessingUtils

from ..text import tr
from . import parameters as add
from .base import Algorithm, Run, Values
from .sinks import copy_table


class Buildable(Algorithm):
    """The command ``prepare``, on plots alone."""

    def name(self) -> str:
        """Return the id."""
        return "buildable"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Measure what plots can hold")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Takes the excluded land, such as flood zones, off each plot, and applies a density to "
            "what is left.\n"
            "Every plot comes back, with buildable_area (m²) and capacity (dwellings). Check or "
            "edit them, then give the layer to “Share dwellings among plots”."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.layer(self, "SITES", tr("Sites"))
        add.land(self)
        add.fields(self, "SITES", tr("Sites"))
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Plots with capacities")))

    def process(self, run: Run, options: Values) -> Values:
        """Measure the plots, and copy them."""
        add.gather_columns(options)
        prepared = Path(QgsProcessingUtils.generateTempFilename("buildable.gpkg"))
        self.call(run, "prepare", {**options, "out": prepared})
        return {"OUTPUT": copy_table(run, "OUTPUT", prepared, "sites")}
