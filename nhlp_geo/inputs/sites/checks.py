"""Catch the slips of a hand-made table of sites that would give a plausible but wrong plan.

Warnings name no file, so that a frame which is read again does not repeat them.
"""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.plausible import Scale, check_figures
from nhlp_geo.inputs.sites.rules import SITE_RULES
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.headers import per_area, simplify, without_unit
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import tr

_DEAREST = 100_000  # €/m²
_TIMES_THE_MARKET = 100
_LARGEST = 500  # m² a dwelling
# Outside this box of longitudes and latitudes, prices may be in a far smaller unit than the euro.
_FRANCE = (-5.5, 41, 10, 51.5)
# Plots differ in size, so their land far more than their dwellings.
_COST, _LAND = Scale(6), Scale(200)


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


def warn_of_odd_costs(places: Places, cost: Floats, price: Floats) -> None:
    """Name the costs that do not fit, but for those that `check_cost` has, or that we made."""
    frame = places.table.frame
    if (given := cost[cost > 0]).size and ((given > 20) & (given < price[cost > 0] / 5)).all():
        places.table.record.warn(
            "The sites' cost is {most:,.0f} at most, too little for a dwelling in euros. If it is "
            "in thousands, multiply it.",
            most=given.max(),
        )
    record, areas = places.table.record, (cost / price)[cost > 0]
    if len(areas) and not ((areas > _LARGEST).any() or np.allclose(areas, areas[0])):
        west, south = np.floor(frame.geometry.to_crs(WGS84).bounds.to_numpy()[:, :2].T)
        check_figures(
            record, tr("The sites' cost"), cost, places.labels, 1000 * west + south, _COST
        )
    if "fixed_cost" in frame:
        what, anywhere = tr("The sites' fixed_cost"), np.zeros(len(frame))
        check_figures(record, what, frame["fixed_cost"], places.labels, anywhere, _LAND)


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
