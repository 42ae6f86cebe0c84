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
from nhlp_geo.inputs.site_rules import SITE_RULES
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.headers import per_area, rescaled, simplify, without_unit
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.places import Places, read_as
from nhlp_geo.locale import join, tr

_DEAREST = 100_000  # €/m²
_TIMES_THE_MARKET = 100
_LARGEST = 500  # m² a dwelling
# Outside this box of longitudes and latitudes, prices may be in a far smaller unit than the euro.
_FRANCE = (-5.5, 41, 10, 51.5)
# Headers that often mean one of our columns, but not surely enough to be read unasked.
_LIKELY = {
    "price": "prix(_de)?(_vente)?|(sale_|selling_)?price",
    "cost": "cout(_par_logement)?|cost",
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
        axes = tr("longitude and latitude") if shapes.crs.is_geographic else tr("x and y")
        message = tr(
            "{file}: {axes} seem to be swapped for {places}. They lie far from the communes, and "
            "would lie among them the other way round. Swap the two."
        )
        raise InputError(message, file=places.table.name, axes=axes, places=places.named(wrong))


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
        land: str = tr("rename it fixed_cost.")
        if header != "price":
            land = places.columns.how_to_map("fixed_cost", header)
        sure = tr(" If it is per m², {remedy}", remedy=places.columns.how_to_map("price", header))
        hint = sure if np.isinf(market) else ""
        raise InputError(
            "{file}: column {header!r} would be the sale price in €/m², but reaches {most:,.0f}: "
            "see {places}. If it is the price of the land, {land}{hint}",
            file=places.table.name,
            header=header,
            most=most,
            places=places.named(high),
            land=land,
            hint=hint,
        )
    if places.table.frame.geometry.to_crs(WGS84).intersects(shapely.box(*_FRANCE)).all():
        message = tr(
            "The sites' price reaches {most:,.0f}, which is unlikely in €/m²: see {places}. The "
            "price of the land belongs in a column fixed_cost."
        )
        places.table.record.warn(message, most=most, places=places.named(high))


def check_cost(places: Places, cost: Floats, price: Floats) -> None:
    """Catch the cost of a whole site or of a m², given as that of a dwelling."""
    header, guessed = places.headers.get("cost", "cost"), _guessed(places, "cost")
    if guessed and per_area(header):
        message = tr(
            "{file}: column {header!r} is per m², but a cost is per dwelling. Multiply it by a "
            "dwelling's area, and name it cost."
        )
        raise InputError(message, file=places.table.name, header=header)
    if not (high := cost > _LARGEST * price).any():
        return
    most = cost[high].max()
    fault = tr(
        "reaches {most:,.0f} a dwelling, more than the price of {area} m²: see {places}. If it is "
        "a site's total, divide it by the dwellings, or give it as fixed_cost.",
        most=most,
        area=_LARGEST,
        places=places.named(high),
    )
    if guessed and without_unit(header) in ("cout", "cost"):
        raise InputError(
            "{file}: column {header!r} {fault} If it is per dwelling, {remedy}",
            file=places.table.name,
            header=header,
            fault=fault,
            remedy=places.columns.how_to_map("cost", header),
        )
    places.table.record.warn("The sites' cost {fault}", fault=fault)


def _guessed(places: Places, name: str) -> bool:
    return name not in places.columns.chosen and places.headers.get(name, name).lower() != name


def warn_of_unused(places: Places) -> None:
    """Name the columns that look like ours and were not read, with the option that reads them."""
    ours = places.columns.usual
    headers = [c for c in places.table.frame.columns if isinstance(c, str) and c not in ours]
    likely: dict[str, str] = {}
    for name, pattern in (_LIKELY | {r.column: r.likely for r in SITE_RULES if r.likely}).items():
        if name in places.table.frame and (name != "price" or _has_own_price(places)):
            continue
        fitting = [text for text in headers if re.fullmatch(pattern, without_unit(text))]
        if fitting := [text for text in fitting if not per_area(text) or name == "price"]:
            likely[name] = fitting[0]
    if not likely:
        return
    scaled = join(repr(text) for text in likely.values() if rescaled(text))
    convert = tr("convert {headers} to plain euros or dwellings, then ", headers=scaled)
    places.table.record.warn(
        "Some columns of the sites are NOT used. To read {headers}, {convert}add {mapping}.",
        headers=read_as(likely),
        convert=convert if scaled else "",
        mapping=places.columns.syntax(likely),
    )


def _has_own_price(places: Places) -> bool:
    sources = places.table.frame.get("price_source")
    return sources is None or not sources.astype(str).str.contains("; commune ").all()


def warn_of_blanks(places: Places, ours: NDArray[np.bool_]) -> None:
    """Name those of our sites that lack a rule which the others have."""
    for rule in SITE_RULES:
        if rule.blank and rule.column in places.table.frame:
            blank = ours & places.table.frame[rule.column].isna().to_numpy()
            if 0 < blank.sum() < ours.sum():
                message = tr("Unlike the other sites, these have no {column}: {places}. {remedy}")
                places.table.record.warn(
                    message, column=rule.column, places=places.named(blank), remedy=rule.blank
                )


def warn_of_land_twice(places: Places, twice: NDArray[np.bool_]) -> None:
    """Warn of sites that pay a fixed cost on top of their dwellings' full market price."""
    if twice.any():
        places.table.record.warn(
            "Land may be counted twice for {places}: they have a fixed_cost but no cost, so each "
            "dwelling also costs its full market price. Add a column cost (building one dwelling), "
            "or lower `cost_ratio`, to 0.6 for example.",
            places=places.named(twice),
        )
