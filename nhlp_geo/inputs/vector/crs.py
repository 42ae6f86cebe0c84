"""Settle a layer's coordinate reference system, and check that it can hold the coordinates."""

from typing import Any

import numpy as np
from geopandas import GeoSeries
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

WGS84 = "EPSG:4326"
_HOW = tr(
    "Declare the right one with `crs=EPSG:2154` for Lambert-93, or EPSG:4326 for longitude and "
    "latitude."
)
# Degrees beyond a projection's area of use.
_DOUBTFUL, _IMPOSSIBLE = 10, 60


def parse_crs(crs: Any) -> CRS | None:
    """Read the user's `crs` option."""
    try:
        return None if crs is None else CRS.from_user_input(crs)
    except CRSError:
        raise InputError("Unknown CRS {crs!r}. {remedy}", crs=crs, remedy=_HOW) from None


def settle_crs(
    shapes: GeoSeries, declared: CRS | None, name: str, labels: list[str], record: Provenance
) -> CRS:
    """Return the layer's own CRS, or the declared one where that is absent or impossible."""
    own = shapes.crs
    if own is not None and not (own.is_geographic or own.is_projected):
        own = None
    candidates = [crs for crs in (own, declared) if crs is not None]
    if not candidates:
        message = tr("{file} has no coordinate reference system (CRS). {remedy}")
        raise InputError(message, file=name, remedy=_HOW)
    bounds = shapes.bounds.to_numpy()
    for crs in candidates:
        excess = _excess(bounds, crs)
        if excess.max() <= _IMPOSSIBLE:
            break
    else:
        at = np.flatnonzero(excess > _IMPOSSIBLE)
        x, y = bounds[at[0], :2]
        raise InputError(
            "{file}: its CRS, {crs}, cannot hold coordinates such as ({x:.10g}, {y:.10g}): see "
            "{places}. {remedy}",
            file=name,
            crs=crs.name,
            x=x,
            y=y,
            places=name_some((labels[i] for i in at), 5),
            remedy=_HOW,
        )
    if crs is not own:
        keep_options(record, crs=crs.srs)
    if own is not None and crs is not own:
        message = tr("{file}: its coordinates do not fit {own}, and were read as {crs}.")
        record.note(message, file=name, own=own.name, crs=crs.name)
    # A frame's CRS was set by code; a file's is often a program's default.
    if excess.max() > _DOUBTFUL and not name.endswith(" frame"):
        message = tr("{file} lies far outside the area of its CRS, {crs}. Check that CRS.")
        record.warn(message, file=name, crs=crs.name)
    return crs


def _excess(bounds: Any, crs: CRS) -> Any:
    """Return how many degrees each shape lies outside the CRS's area: infinite if nowhere."""
    x, y = bounds[:, ::2], bounds[:, 1::2]
    in_degrees = ((np.abs(x) <= 180.000001) & (np.abs(y) <= 90)).all(axis=1)
    if crs.is_geographic:
        return np.where(in_degrees, 0, np.inf)
    try:
        lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
    except ProjError:
        return np.full(len(bounds), np.inf)
    area = crs.area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    if west > east:
        west, east = -180, 180
    excess = np.maximum.reduce([west - lon, lon - east, south - lat, lat - north]).max(axis=1)
    excess[~np.isfinite(lon + lat).all(axis=1)] = np.inf
    if in_degrees.all():
        excess[excess > _DOUBTFUL] = np.inf
    return excess
