"""``nhlp:preparecommunes``."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFeatureSink, QgsProcessingUtils

from ..text import tr
from . import parameters as add
from .base import Algorithm, Run, Values
from .sinks import copy_table


class PrepareCommunes(Algorithm):
    """The command ``prepare``."""

    def name(self) -> str:
        """Return the id."""
        return "preparecommunes"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Prepare buyers and sites from communes")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Joins INSEE incomes (Filosofi) and DVF prices to communes, as they are published. "
            "Each commune gives two groups of buyers, taxed and untaxed households, and one "
            "candidate site.\n"
            "Give départements to keep only those, and to download the files that you lack. Check "
            "or edit the layers, then give them to “Choose the sites”."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.text(self, "DEPARTEMENTS", tr("Départements"))
        add.layer(self, "COMMUNES", tr("Communes"), optional=True)
        add.files(self, "INCOME", tr("Incomes (Filosofi)"))
        add.files(self, "PRICES", tr("Prices (DVF)"))
        add.number(self, "BUYERS", tr("Buyers in all"))
        add.number(self, "DWELLING_AREA", tr("Area of a dwelling (m²)"), advanced=True)
        add.number(self, "COST_RATIO", tr("Cost over market price"), advanced=True)
        add.fields(self, "COMMUNES", tr("Communes"))
        sink = QgsProcessingParameterFeatureSink
        self.addParameter(sink("OUTPUT_DEMAND", tr("Buyers")))
        self.addParameter(sink("OUTPUT_SITES", tr("Sites")))
        self.addParameter(
            sink("OUTPUT_COMMUNES", tr("Communes"), optional=True, createByDefault=False)
        )

    def process(self, run: Run, options: Values) -> Values:
        """Prepare the layers, and copy them."""
        add.gather_columns(options)
        prepared = Path(QgsProcessingUtils.generateTempFilename("prepared.gpkg"))
        self.call(run, "prepare", {**options, "out": prepared})
        names = {f"OUTPUT_{table.upper()}": table for table in ("communes", "demand", "sites")}
        outputs = {name: copy_table(run, name, prepared, table) for name, table in names.items()}
        return {name: destination for name, destination in outputs.items() if destination}
