"""Check and repair a layer's shapes, and find the point that stands for each."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.vector.crs import WGS84, settle_crs
from nhlp_geo.locale import name_some, tr

TOWN_HALL = ("hall_lon", "hall_lat")
# Simplified outlines can leave a town hall just outside: about 100 m.
_HALL_TOLERANCE = 0.001


def checked_shapes(table: Table, labels: list[str], crs: CRS | None) -> GeoSeries:
    """Return a layer's points and polygons, valid and in a CRS that can hold them."""
    name, index = table.name, table.frame.index
    shapes = np.array(table.frame.geometry.array, dtype=object)

    def named(mask: Any) -> str:
        return name_some(labels[i] for i in np.flatnonzero(mask))

    if (absent := ~np.isfinite(shapely.bounds(shapes)).all(axis=1)).any():
        message = tr("{file}: no geometry for {places}. Give each a position, or remove it.")
        raise InputError(message, file=name, places=named(absent))
    settled = settle_crs(table.frame.geometry, crs, name, labels, table.record)
    if (invalid := ~shapely.is_valid(shapes)).any():
        shapes[invalid] = shapely.make_valid(
            shapes[invalid], method="structure", keep_collapsed=False
        )
    if (wrong := (shapely.get_dimensions(shapes) == 1) | shapely.is_empty(shapes)).any():
        message = tr(
            "{file}: a line, or a polygon with no area, for {places}. Draw each as a point or a "
            "polygon."
        )
        raise InputError(message, file=name, places=named(wrong))
    for i in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[i])
        shapes[i] = shapely.union_all(
            parts[shapely.get_dimensions(parts) == shapely.get_dimensions(shapes[i])]
        )
    if invalid.any():
        message = tr("{file}: invalid shapes were repaired: {places}.")
        table.record.warn(message, file=name, places=named(invalid))
    return GeoSeries(shapes, index=index, crs=settled)


def anchor_points(frame: GeoDataFrame) -> GeoSeries:
    """Return the point from which each place is routed.

    That is the point itself; or for a polygon its town hall (``hall_lon``, ``hall_lat``), else its
    centroid, else, where the centroid falls outside, another point inside it.

    Parameters
    ----------
    frame
        Points or polygons, with a CRS.

    Returns
    -------
    GeoSeries
        Points with the frame's index and CRS.
    """
    points = shapely.force_2d(np.array(frame.geometry.array, dtype=object))
    areas = np.flatnonzero(shapely.get_type_id(points) != shapely.GeometryType.POINT)
    if len(areas):
        own = points[areas]
        # Work in one CRS, on a centimetre grid, so that the frame's CRS does not break ties.
        degrees = np.asarray(GeoSeries(own, crs=frame.crs).to_crs(WGS84).array)
        degrees = shapely.transform(degrees, lambda xy: xy.round(7))
        chosen = shapely.centroid(degrees)
        outside = ~shapely.intersects(degrees, chosen)
        chosen[outside] = shapely.point_on_surface(degrees[outside])
        at_hall = np.zeros(len(areas), bool)
        if set(TOWN_HALL) <= set(frame.columns):
            lon, lat = (
                pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)[areas]
                for name in TOWN_HALL
            )
            halls = np.where(np.isfinite(lon + lat), shapely.points(lon, lat), None)
            at_hall = shapely.dwithin(degrees, halls, _HALL_TOLERANCE)
            chosen[at_hall] = halls[at_hall]
        chosen = np.array(GeoSeries(chosen, crs=WGS84).to_crs(frame.crs).array, dtype=object)
        strayed = ~at_hall & ~shapely.intersects(own, chosen)
        chosen[strayed] = shapely.point_on_surface(own[strayed])
        points[areas] = chosen
    return GeoSeries(points, index=frame.index, crs=frame.crs)
