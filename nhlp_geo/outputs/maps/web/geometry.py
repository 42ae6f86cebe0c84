"""Outlines and routes, made small enough for a web page."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import ArrayLike, NDArray

#: Coordinates are whole numbers of this fraction of a degree, which is about a metre.
PRECISION = 100_000


def in_degrees(shapes: ArrayLike, crs: Any, *, most_vertices: int) -> NDArray[Any]:
    """Reproject to longitude and latitude, and simplify only as far as the page's size asks."""
    exact: NDArray[Any] = np.asarray(GeoSeries(shapes, crs=crs).to_crs(4326).array)
    west, south, east, north = shapely.bounds(exact).T
    # A parcel among communes keeps its shape: none moves by more than 1/30 of its own size.
    limit = np.nan_to_num(np.hypot(east - west, north - south) / 30)
    simple, tolerance = exact, 2 / PRECISION
    while shapely.get_num_coordinates(simple).sum() > most_vertices and tolerance < 2 * limit.max():
        simple = shapely.simplify(simple, np.minimum(tolerance, limit))
        tolerance *= 2
    return simple


def packed_line(line: Any) -> list[int]:
    """List latitude, longitude, latitude..., each as a step from the point before."""
    points = np.round(shapely.get_coordinates(line)[:, ::-1] * PRECISION).astype(np.int64)
    points[1:] -= points[:-1].copy()
    steps: list[int] = points.ravel().tolist()
    return steps


def packed_outline(outline: Any) -> list[list[int]]:
    """Pack every ring. The page fills them by the even-odd rule, so holes need no mark."""
    return [packed_line(ring) for ring in shapely.get_rings(shapely.get_parts(outline))]
