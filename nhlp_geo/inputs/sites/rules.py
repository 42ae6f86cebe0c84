"""Rules on what a site may hold or costs: a column each, which tightens a limit of the solvers."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from nhlp_geo.inputs.tabular.cells import Floats, as_text
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.locale import tr

#: The column in which `buildable` keeps the capacity that the user gave.
CEILING = "given_capacity"
_UNITS = {"m2": 1, "sqm": 1, "ares": 100, "ha": 1e4, "hectare": 1e4, "hectares": 1e4, "km2": 1e6}
_AREA = "(surface|superficie|surf|area)"
_PLOT = "(site|terrain|parcelle|foncier|fonciere|friche|plot|parcel|land|lot)"
# The surest first.
_AREAS = (
    "area",
    f"{_AREA}_(du_|de_la_)?{_PLOT}|{_PLOT}_{_AREA}|site_surfa",
    f"contenance|{_AREA}(_totale?)?",
    "unite_fonciere_surface",
)


@dataclass(frozen=True)
class SiteRule:
    """An optional column of the sites, with figures of 0 or more. A blank sets no limit.

    Attributes
    ----------
    headers, likely
        Patterns as in `Columns.usual`: those that are read, and those only warned of.
    tightens, limit
        The limit of `Problem`, and its value for each site if that is not the column itself.
    blank
        What to say of sites that lack the rule when the others have it.
    """

    column: str
    headers: str
    tightens: Literal["capacity", "min_dwellings", "fixed_cost"]
    limit: Callable[[pd.DataFrame], pd.Series] | None = None
    likely: str = ""
    blank: str = ""


SITE_RULES = [
    SiteRule(
        "capacity",
        "capacite|max_dwellings|logements_max|max_logements",
        "capacity",
        likely="((nb|nbr|nbre|nombre)_(de_)?)?(logements?|lgts?|logts?)(_(prevus|possibles))?"
        "|(number_of_|nb_)(dwellings|homes|units)|capacite_.*",
        blank=tr(
            "So any number of dwellings may go there. Fill it in, with a large number if that is "
            "meant."
        ),
    ),
    SiteRule("min_dwellings", "logements_min|min_logements", "min_dwellings"),
    SiteRule(
        "fixed_cost",
        "couts?_fixes?",
        "fixed_cost",
        likely="(prix|cout|valeur)_(du_|de_la_|d_)?(foncier|terrain|parcelle|acquisition|achat)"
        "|(charge_)?fonciere?|land_(price|cost|value)|couts?_fixes?|fixed_cost",
        blank=tr("So it counts as 0, which favours them. Fill it in, with 0 if that is meant."),
    ),
]
_TOGETHER = {"capacity": "min", "min_dwellings": "max", "fixed_cost": "sum"}


def site_limits(sites: pd.DataFrame) -> dict[str, Floats]:
    """Return the limits in force on checked sites, as `Problem` takes them.

    The lowest capacity and the highest minimum hold, and fixed costs add up. Nothing is written
    into the sites, so reading them again applies no rule twice.
    """
    found: dict[str, list[pd.Series]] = {}
    for rule in SITE_RULES:
        if rule.column in sites and sites[rule.column].notna().any():
            values = rule.limit(sites) if rule.limit else sites[rule.column]
            found.setdefault(rule.tightens, []).append(values)
    return {
        name: pd.concat(columns, axis=1).agg(_TOGETHER[name], axis=1).to_numpy(float)
        for name, columns in found.items()
    }


def area_header(headers: Iterable[object]) -> str | None:
    """Return the column that holds the plots' areas. It keeps its name and its unit."""
    unit = f"(_(en_|in_)?({'|'.join(_UNITS)}))?"
    keys = {header: simplify(header) for header in headers if isinstance(header, str)}
    found = (
        h for area in _AREAS for h, key in keys.items() if re.fullmatch(f"({area}){unit}", key)
    )
    return "area" if "area" in keys else next(found, None)


def split_units(cells: pd.Series, header: str) -> tuple[pd.Series, Floats]:
    """Return areas less a unit typed in the cell, as in "1,2 ha", and the m² in each one's unit."""
    units = np.full(len(cells), float(square_metres(header)))
    if cells.dtype.kind in "iuf":
        return cells, units
    bare = cells.astype(object)
    for row, text in enumerate(as_text(cells)):
        typed = re.fullmatch(r"(.*?\d)\s*([A-Za-z]+[2²]?)\.?", text)
        if typed and (unit := _UNITS.get(simplify(typed[2]))):
            bare.iloc[row], units[row] = typed[1], unit
    return bare, units


def square_metres(header: str) -> float:
    """Return the m² in the unit that ends a header, as in "Surface (ha)"; by default, 1."""
    return _UNITS.get(simplify(header).rpartition("_")[2], 1)
