"""Putting the ground on the page: its frame, its shapes, and where a close view lies."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer

from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.maps.extent import Extent
from nhlp_geo.outputs.maps.print.labels import Box
from nhlp_geo.outputs.maps.print.pieces import WHITE, Area, Frame, Line, Piece, Points

#: The ground that a map of one single point covers, in metres.
_SMALLEST_EXTENT = 200

Size = tuple[float, float]


def framed(extent: Extent, crs: CRS, size: Size, margin: float) -> tuple[Frame, float, float]:
    """Fit an extent to the page. Return its frame, its height, and the metres in one unit."""
    (low, high), (width, most_height) = extent, size
    centre, nudge = (low + high) / 2, 1e-4 if crs.is_geographic else 1.0
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(
        *(centre + nudge * np.array([(0, 0), (1, 0), (0, 0), (0, 1)])).T
    )
    metres = Geod(ellps="WGS84").inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2] / nudge
    ground = np.maximum((high - low) * metres, _SMALLEST_EXTENT)
    unit = float(np.max(ground / (np.array([width, most_height]) - 2 * margin)))
    height = max(ground[1] / unit + 2 * margin, most_height / 2)
    step = unit / metres * np.array([1, -1])
    return Frame(centre - step * np.array([width, height]) / 2, step), height, unit


def rings(outline: Any) -> list[Points]:
    """List the rings of a surface."""
    parts = shapely.get_parts(shapely.get_parts(outline))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def bent(points: Points) -> Points:
    """Bend a straight flow a little, so that flows in opposite directions both show."""
    if len(points) > 2:
        return np.asarray(shapely.linestrings(points).simplify(0.35).coords)
    start, end = points
    bend = (start + end) / 2 + 0.12 * (end - start)[::-1] * np.array([1, -1])
    t = np.linspace(0, 1, 13)[:, None]
    curve: Points = (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end
    return curve


def inset(content: MapContent, frame: Frame, page: Size) -> tuple[Box, list[Piece]]:
    """Show where the page lies in the territory, in the corner farthest from the chosen sites."""
    places = content.places
    points = np.concatenate(
        [shapely.get_coordinates(places["outline"].to_numpy()), places[["x", "y"]].to_numpy(float)]
    )
    window = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * page
    points = frame.on_page(points[:: 1 + len(points) // 5000])
    every = np.concatenate([points, window])
    shrink = 0.17 * page[0] / np.ptp(every, axis=0).max()
    size = shrink * np.ptp(every, axis=0) + 10
    corners = np.array([(0, 0), (1, 0), (1, 1)]) * (page - size)
    sites = frame.on_page(content.chosen[["x", "y"]].to_numpy(float))
    corner = max(corners, key=lambda at: np.linalg.norm(sites - at - size / 2, axis=1).min())
    offset = corner + 5 - shrink * every.min(axis=0)
    land = shapely.concave_hull(shapely.multipoints(offset + shrink * points), 0.08).buffer(0.4)
    return Box(*(corner + size / 2), *size), [
        Area([corner + window / page * size], WHITE),
        Area(rings(land.simplify(0.3)), palette.RULE),
        Line(offset + shrink * window, width=1.2),
    ]
