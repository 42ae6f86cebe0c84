"""The engine's choices and columns in a planner's words, for the dialog and the algorithms.

Saved Processing models hold a choice by its position: add new ones at the end.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, Optional

from .text import tr

Choices = list[tuple[Optional[str], str]]


class Column(NamedTuple):
    """One of the engine's columns, and the field names that suggest it, the surest first."""

    key: str
    label: str
    names: str = ""
    needed: bool = False

    def guess(self, fields: Iterable[str]) -> str | None:
        """Return the field that is this column by its name, whatever the case and the accents."""
        simple = {_simplified(field): field for field in fields}
        # A shapefile cuts names to ten characters.
        usual = [self.key, self.key[:10], *self.names.split()]
        return self.key if self.key in fields else next(filter(None, map(simple.get, usual)), None)


def columns(layer: str) -> list[Column]:
    """Return the columns of the "demand", the "sites" or the "communes", the main ones first."""
    name = Column("name", tr("Name"), "nom libelle label nom_commune nom_com libgeo")
    codes = "code code_insee insee_com codgeo insee"
    key = Column("id", tr("Identifier"), f"identifiant ident idu {codes} fid", needed=True)
    if layer == "communes":
        return [Column("code", tr("INSEE code"), codes, needed=True), name]
    if layer == "demand":
        power = "pouvoir_achat pouvoir_d_achat pouvoir_achat_m2 pouvoir_ac budget_m2"
        return [
            key,
            Column("demand", tr("Buyers"), "demande buyers acheteurs nb_acheteurs", needed=True),
            Column("purchasing_power", tr("Can pay (€/m²)"), power, needed=True),
            name,
            Column("income", tr("Income (€ a year)"), "revenu revenus"),
            Column("distance_weight", tr("Weight of distance"), "poids_distance"),
        ]
    return [
        key,
        Column("price", tr("Price (€/m²)"), "prix_m2 prix_au_m2 price_m2 prix", needed=True),
        Column("cost", tr("Cost per dwelling (€)"), "cout_logement cout_par_logement cout"),
        name,
        Column("role", tr("Role")),
        Column("capacity", tr("Most dwellings"), "capacite max_dwellings logements_max"),
        Column("min_dwellings", tr("Fewest dwellings"), "logements_min"),
        Column("fixed_cost", tr("Fixed cost (€)"), "cout_fixe couts_fixes"),
    ]


def budget_levels() -> Choices:
    """Return the budgets per dwelling that follow from the sites' costs."""
    return [
        ("median", tr("Per dwelling: the sites' median cost")),
        ("mean", tr("Per dwelling: the sites' mean cost")),
        ("q3", tr("Per dwelling: the sites' third quartile")),
        ("mean+sd", tr("Per dwelling: mean cost plus a standard deviation")),
    ]


def preferences() -> Choices:
    """Return what buyers may mind most."""
    return [
        (None, tr("As the data suggest")),
        ("distance", tr("Staying near home")),
        ("price", tr("The price")),
        ("income", tr("Price on low incomes, distance on high")),
    ]


def uncertainties() -> Choices:
    """Return what a plan may guard against."""
    return [
        (None, tr("Nothing: trust the forecast")),
        ("demand", tr("More or fewer buyers than forecast")),
        ("preference", tr("Buyers whose priorities differ")),
    ]


def metrics() -> Choices:
    """Return the measures of a trip."""
    return [(None, tr("Distance (km)")), ("time", tr("Driving time (minutes)"))]


def objectives() -> Choices:
    """Return what a plan may maximise."""
    return [(None, tr("Buyers' satisfaction")), ("sales", tr("Sales, against competitors"))]


def utilities() -> Choices:
    """Return the scales on which buyers compare sites."""
    return [(None, tr("Relative to the other sites")), ("fixed", tr("On a fixed scale"))]


def methods() -> Choices:
    """Return the solvers."""
    searches: Choices = [(None, tr("Automatic")), ("search", tr("Built-in exact search"))]
    return [*searches, ("highs", "HiGHS"), ("gurobi", "Gurobi")]


def _simplified(name: str) -> str:
    text = unicodedata.normalize("NFKD", name).casefold()
    bare = "".join(letter for letter in text if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", bare))
