"""``nhlp:locate``."""

from __future__ import annotations

from .. import choices
from ..text import tr
from . import parameters as add
from .planning import Planning


class Locate(Planning):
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
        self.declare_outputs(tr("Score"))
