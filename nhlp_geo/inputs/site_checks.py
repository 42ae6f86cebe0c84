"""Catch the slips of a hand-made table of sites that would give a plausible but wrong plan.

Warnings name no file, so that a frame which is read again does not repeat them.
"""

import re

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.headers import per_area, rescaled, simplify, without_unit
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.places import FRENCH, Places
from nhlp_geo.provenance import french_number

_DEAREST = 100_000  # €/m²
_TIMES_THE_MARKET = 100
_LARGEST = 500  # m² a dwelling
# Outside this box of longitudes and latitudes, prices may be in a far smaller unit than the euro.
_FRANCE = (-5.5, 41, 10, 51.5)
# Headers that often mean one of our columns, but not surely enough to be read unasked.
_LIKELY = {
    "price": "prix(_de)?(_vente)?|(sale_|selling_)?price",
    "cost": "cout(_par_logement)?|cost",
    "capacity": "((nb|nbr|nbre|nombre)_(de_)?)?(logements?|lgts?|logts?)(_(prevus|possibles))?"
    "|(number_of_|nb_)(dwellings|homes|units)|capacite_.*",
    "fixed_cost": "(prix|cout|valeur)_(du_|de_la_|d_)?(foncier|terrain|parcelle|acquisition|achat)"
    "|(charge_)?fonciere?|land_(price|cost|value)|couts?_fixes?|fixed_cost",
}
_BLANK_MEANS = {
    "capacity": (
        "any number of dwellings may go there. Fill it in, with a large number if that is meant",
        "le nombre de logements y est illimité. Si c'est un oubli, complétez la colonne",
    ),
    "fixed_cost": (
        "it counts as 0, which favours them. Fill it in, with 0 if that is meant",
        "il compte pour 0, ce qui les avantage. Si c'est un oubli, complétez la colonne",
    ),
}


def refuse_swapped(places: Places, outlines: GeoDataFrame) -> None:
    """Refuse sites far from the communes that would lie among them with x and y swapped."""
    shapes = places.table.frame.geometry
    x, y = shapes.bounds.to_numpy()[:, :2].T
    area = shapely.box(*outlines.geometry.to_crs(WGS84).total_bounds)
    given, swapped = (
        np.asarray(GeoSeries.from_xy(*xy, crs=shapes.crs).to_crs(WGS84).array)
        for xy in ((x, y), (y, x))
    )
    wrong = ~shapely.intersects(area.buffer(1), given)
    wrong &= shapely.intersects(area.buffer(0.1), swapped)
    if wrong.any():
        axes = "longitude and latitude" if shapes.crs.is_geographic else "x and y"
        raise InputError(
            f"{places.table.name}: {axes} seem to be swapped for {places.named(wrong)}. They lie "
            "far from the communes, and would lie among them the other way round. Swap the two."
        )


def check_price(places: Places, price: Floats, communes: Places | None) -> None:
    """Catch the price of a plot or of a dwelling, given as a price per m²."""
    if not (high := price > _DEAREST).any():
        return
    most, header = np.nanmax(price), places.headers.get("price", "price")
    market = np.inf
    if communes is not None and "price" in communes.table.frame:
        market = pd.to_numeric(communes.table.frame["price"], errors="coerce").median()
    guessed = _guessed(places, "price") and not (per_area(header) or "m2" in simplify(header))
    if guessed or most > _TIMES_THE_MARKET * market:
        land = "rename it fixed_cost."
        if header != "price":
            land = places.columns.how_to_map("fixed_cost", header)
        sure = f" If it is per m², {places.columns.how_to_map('price', header)}"
        raise InputError(
            f"{places.table.name}: column {header!r} would be the sale price in €/m², but reaches "
            f"{most:,.0f}: see {places.named(high)}. If it is the price of the land, {land}"
            + sure
            * bool(np.isinf(market))
        )
    if places.table.frame.geometry.to_crs(WGS84).intersects(shapely.box(*_FRANCE)).all():
        places.table.record.warn(
            f"The sites' price reaches {most:,.0f}, which is unlikely in €/m²: see "
            f"{places.named(high)}. The price of the land belongs in a column fixed_cost.",
            fr=f"Le prix des sites atteint {french_number(most, ',.0f')} €/m², ce qui est "
            f"improbable : voir {places.named(high, fr=True)}. Le prix du terrain va dans une "
            "colonne « coût fixe ».",
        )


def check_cost(places: Places, cost: Floats, price: Floats) -> None:
    """Catch the cost of a whole site or of a m², given as that of a dwelling."""
    header, guessed = places.headers.get("cost", "cost"), _guessed(places, "cost")
    if guessed and per_area(header):
        raise InputError(
            f"{places.table.name}: column {header!r} is per m², but a cost is per dwelling. "
            "Multiply it by a dwelling's area, and name it cost."
        )
    if not (high := cost > _LARGEST * price).any():
        return
    most = cost[high].max()
    fault = (
        f"reaches {most:,.0f} a dwelling, more than the price of {_LARGEST} m²: see "
        f"{places.named(high)}. If it is a site's total, divide it by the dwellings, or give it "
        "as fixed_cost."
    )
    if guessed and without_unit(header) in ("cout", "cost"):
        raise InputError(
            f"{places.table.name}: column {header!r} {fault} If it is per dwelling, "
            + places.columns.how_to_map("cost", header)
        )
    places.table.record.warn(
        f"The sites' cost {fault}",
        fr=f"Le coût d'un logement atteint {french_number(most, ',.0f')}, plus que le prix de "
        f"{_LARGEST} m² : voir {places.named(high, fr=True)}. Si c'est le total d'un site, "
        "divisez-le par ses logements, ou donnez-le comme coût fixe.",
    )


def _guessed(places: Places, name: str) -> bool:
    return name not in places.columns.chosen and places.headers.get(name, name).lower() != name


def warn_of_unused(places: Places) -> None:
    """Name the columns that look like ours and were not read, with the option that reads them."""
    headers = [c for c in places.table.frame.columns if isinstance(c, str) and c not in FRENCH]
    likely: dict[str, str] = {}
    for name, pattern in _LIKELY.items():
        if name in places.table.frame and (name != "price" or _has_own_price(places)):
            continue
        fitting = [text for text in headers if re.fullmatch(pattern, without_unit(text))]
        if fitting := [text for text in fitting if not per_area(text) or name == "price"]:
            likely[name] = fitting[0]
    if not likely:
        return
    convert = ""
    if scaled := [repr(text) for text in likely.values() if rescaled(text)]:
        convert = f"convert {', '.join(scaled)} to plain euros or dwellings, then "
    meant = ", ".join(f"{text!r} as {name}" for name, text in likely.items())
    french = ", ".join(f"« {text} » ({FRENCH[name]} ?)" for name, text in likely.items())
    places.table.record.warn(
        f"Some columns of the sites are NOT used. To read {meant}, {convert}add "
        f"{places.columns.syntax(likely)}.",
        fr=f"Des colonnes des sites ne sont PAS utilisées : {french}. Pour en tenir compte, "
        "donnez-leur le nom entre parenthèses, ou désignez-les dans les options.",
    )


def _has_own_price(places: Places) -> bool:
    sources = places.table.frame.get("price_source")
    return sources is None or not sources.astype(str).str.contains("; commune ").all()


def warn_of_blanks(places: Places, ours: NDArray[np.bool_], **rules: Floats | None) -> None:
    """Name those of our sites that lack a rule which the others have."""
    for name, values in rules.items():
        if values is None or not 0 < (blank := ours & np.isnan(values)).sum() < ours.sum():
            continue
        english, french = _BLANK_MEANS[name]
        places.table.record.warn(
            f"Unlike the other sites, these have no {name}: {places.named(blank)}. So {english}.",
            fr=f"Sites sans {FRENCH[name]}, à la différence des autres : "
            f"{places.named(blank, fr=True)} ; {french}.",
        )


def warn_of_land_twice(places: Places, twice: NDArray[np.bool_]) -> None:
    """Warn of sites that pay a fixed cost on top of their dwellings' full market price."""
    if twice.any():
        places.table.record.warn(
            f"Land may be counted twice for {places.named(twice)}: they have a fixed_cost but no "
            "cost, so each dwelling also costs its full market price. Add a column cost (building "
            "one dwelling), or lower cost_ratio, as in --cost-ratio 0.6.",
            fr=f"Le foncier est peut-être compté deux fois pour {places.named(twice, fr=True)} : "
            "dans le coût fixe, et dans le coût des logements, pris égal à leur prix de vente. "
            "Ajoutez une colonne « coût par logement », ou baissez le ratio de coût.",
        )
