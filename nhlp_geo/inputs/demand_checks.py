"""Catch the slips of a hand-made demand that would give a plausible but wrong plan.

Warnings name no file, so that a frame which is read again does not repeat them.
"""

import re

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from nhlp_geo.inputs.france.plausible import Scale, check_figures
from nhlp_geo.inputs.tabular.cells import as_text
from nhlp_geo.inputs.tabular.headers import without_unit
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

# These go by ratios alone, since a study abroad may be in any currency.
_SCALES = {"purchasing_power": Scale(6), "income": Scale(8), "price": Scale(6)}
_TIMES_THE_PRICE = 5
# What comes from communes was checked with their tables, and has their true extremes.
_OUR_SLACK = 4
_FROM_COMMUNES = ({"code", "segment"}, {"households", "price_source"})
_DEAREST = 100_000  # above which the sites' reader speaks
_WORD = "(.*_)?({})(_.*)?"
_UNUSED = (
    (
        _WORD.format("poids|weights?|pond(eration|erateur|erati)?|coeff?(icient)?|preferences?"),
        "distance_weight",
        tr(
            "If it is how much a source minds distance rather than price, from 0 to 1, add "
            "{mapping}. If it weighs the sources, multiply the demand by it."
        ),
    ),
    (
        _WORD.format("revenus?|income|niveau_de_(vie|v?)"),
        "income",
        tr("To have richer buyers mind distance more than price, add {mapping}."),
    ),
    (
        _WORD.format("deviation|ecarts?|incertitude?|uncertainty?|demande?_(min|max|low|high)"),
        None,
        tr("To plan for a demand that may deviate, set `uncertainty` and `deviation`."),
    ),
    (
        "exclue?s?|exclure|exclusion|excluded?|inclu(s|re|ded?)|actif|active|ignorer?|role",
        None,
        tr("To leave a source out, remove its row or set its demand to 0."),
    ),
)


def _check_cells(
    record: Provenance, what: str, frame: GeoDataFrame, name: str, ours: ArrayLike
) -> None:
    """Set each place against those within the same degree of longitude and latitude."""
    west, south = np.floor(frame.geometry.to_crs(WGS84).bounds.to_numpy()[:, :2].T)
    values = frame[name].to_numpy(float)
    if name == "price":
        values = np.where(values > _DEAREST, np.nan, values)
    slack = np.where(ours, _OUR_SLACK, 1)
    check_figures(record, what, values, frame["id"], 1000 * west + south, _SCALES[name], slack)


def check_demand(places: Places) -> None:
    """Name the figures that do not fit their neighbours, and the likely columns left unread."""
    frame, record = places.table.frame, places.table.record
    ours = any(marks <= set(frame.columns) for marks in _FROM_COMMUNES)
    for name in ("purchasing_power", "income"):
        if name in frame:
            _check_cells(record, tr("The demand's {name}", name=name), frame, name, ours)
    if ours:
        return
    for header in frame.columns:
        if not isinstance(header, str) or header in places.columns.usual:
            continue
        for pattern, key, remedy in _UNUSED:
            superseded = key == "income" and "income" in frame
            if not superseded and re.fullmatch(pattern, without_unit(header)):
                mapping = places.columns.syntax({key: header}) if key else ""
                message = tr("The demand's column {header!r} is NOT used. {remedy}")
                record.warn(message, header=header, remedy=remedy.fill(mapping=mapping))
                break


def check_prices(demand: GeoDataFrame, sites: GeoDataFrame, record: Provenance) -> None:
    """Warn of a site's price that does not fit the others, or of means in another unit than they.

    The frames are as their readers return them, less the excluded sites.
    """
    origin = as_text(sites.get("price_source", pd.Series("", sites.index)))
    _check_cells(record, tr("The sites' price"), sites, "price", ~origin.isin(["", "own"]))
    power, price = float(demand["purchasing_power"].median()), float(sites["price"].median())
    if max(power / price, price / power) > _TIMES_THE_PRICE:
        record.warn(
            "The demand's purchasing_power is about {power:,.6g}, which is unlikely in €/m² beside "
            "the sites' prices of about {price:,.6g}. Give both per m²: divide the budget or the "
            "price of a whole dwelling by its area.",
            power=power,
            price=price,
        )
