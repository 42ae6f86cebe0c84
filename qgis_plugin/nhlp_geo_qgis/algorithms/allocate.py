"""``nhlp:allocate``."""

from __future__ import annotations

from qgis.core import QgsProcessing

from .. import choices
from ..text import tr
from . import parameters as add
from .planning import Planning


class Allocate(Planning):
    """The command ``allocate``, on layers of demand and plots."""

    command, score = "allocate", "homes_within_reach"

    def name(self) -> str:
        """Return the id."""
        return "allocate"

    def displayName(self) -> str:
        """Return the name in the toolbox."""
        return tr("Share dwellings among plots")

    def shortHelpString(self) -> str:
        """Return the help."""
        return tr(
            "Says how many dwellings to build on which plot, so that buyers have the most homes "
            "within reach.\n"
            "The buyers need the fields id, demand and purchasing_power (€/m²). The plots need id "
            "and price (€/m²), and a capacity or else a density. Name other fields in the advanced "
            "parameters.\n"
            "Every plot comes back, with its dwellings and its pressure. The folder also holds the "
            "web map and the report, and is what the stress test reads."
        )

    def initAlgorithm(self, _configuration: object = None) -> None:
        """Declare the parameters."""
        add.layer(self, "DEMAND", tr("Buyers"))
        add.layer(self, "SITES", tr("Sites"))
        add.number(self, "DWELLINGS", tr("Dwellings to build"), whole=True)
        add.land(self)
        add.number(self, "MAX_SITES", tr("Sites to open, at most"), whole=True)
        add.number(self, "MIN_DWELLINGS", tr("Fewest dwellings on a site"))
        tables = [QgsProcessing.SourceType.TypeVector]
        add.layer(self, "QUOTAS", tr("Quotas"), tables, optional=True)
        add.text(self, "BUDGET", tr("Total budget (€)"))
        add.text(self, "BUDGET_PER_DWELLING", tr("Or per dwelling (€, median, mean, q3, mean+sd)"))
        add.roads(self)
        add.file(self, "DISTANCES", tr("My own table of distances"))
        add.file(self, "UTILITY", tr("My own fit or table, in place of that for France"))
        add.uncertainty(self, tr("Guard against"), choices.uncertainties())
        add.fields(self, "DEMAND", tr("Buyers"))
        add.fields(self, "SITES", tr("Sites"))
        add.text(self, "FORCE", tr("Forced plots"), advanced=True)
        add.text(self, "FORBID", tr("Forbidden plots"), advanced=True)
        for name, label in (
            ("DECAY", tr("Fall of choices with distance")),
            ("PRICE_SENSITIVITY", tr("Sensitivity to a price gap")),
            ("DWELLING_AREA", tr("Area of a dwelling (m²)")),
            ("COST_RATIO", tr("Cost over market price")),
            ("TIME_LIMIT", tr("Time limit (seconds)")),
        ):
            add.number(self, name, label, advanced=True)
        add.switch(self, "ROAD_FLOWS", tr("Draw the flows along the roads"))
        self.declare_outputs(tr("Homes within reach"))
