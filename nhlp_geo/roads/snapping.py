"""Join places to the nearest edge of the main network."""

from typing import NamedTuple, Self

import numpy as np
import shapely

from nhlp_geo.roads.earth import distinct, from_plane, geodesic, great_circle, to_plane
from nhlp_geo.roads.lines import Floats, Ints, offsets_of, runs
from nhlp_geo.roads.network import Network

# Metres. A place given at a junction stays there when its coordinates are rounded or converted,
# rather than move a few centimetres down a one-way street.
_AT_JUNCTION = 0.25
_FAR = 1e12  # metres, for the antipode of the plane's centre, which has no finite position


class Snaps(NamedTuple):
    """Where each place joins the network.

    Attributes
    ----------
    line, fraction
        The line, and how far along it, from 0 to 1.
    along
        How far along it in the network's plane, to draw the spot.
    leg
        The metres from the place to that spot.
    cut_off
        The metres to the nearest road outside the main network, infinite unless that is nearer.
    """

    line: Ints
    fraction: Floats
    along: Floats
    leg: Floats
    cut_off: Floats

    def take(self, rows: Ints) -> Self:
        """Return those of some places."""
        return type(self)._make(column[rows] for column in self)

    def exits(self, network: Network) -> Floats:
        """Return the cost of driving to the start of the line, and to its end."""
        parts = np.column_stack([self.fraction, 1 - self.fraction])
        whole = network.cost[self.line, ::-1]
        return np.asarray(np.where(parts > 0, whole, 0.0) * parts)

    def entries(self, network: Network) -> Floats:
        """Return the cost of driving from the start of the line, and from its end."""
        return self.exits(network.reversed())


def snap(network: Network, demand: Floats, sites: Floats) -> list[Snaps]:
    """Find the nearest spot of the main network to each source and each site, however far."""
    lonlat, spot = distinct(np.concatenate([demand, sites]))
    xy = np.nan_to_num(to_plane(lonlat, network.centre), nan=_FAR, posinf=_FAR, neginf=-_FAR)
    points = shapely.points(xy)
    roads = np.flatnonzero(~network.ferry)
    tree = shapely.STRtree(shapes(network.xy, network.spans[roads]))
    _, reach = tree.query_nearest(points, return_distance=True, all_matches=False)
    # Roads tie, up to rounding, at a junction and on a bridge over one. The junction comes first.
    place, found = tree.query(points, predicate="dwithin", distance=reach * (1 + 1e-12) + 1e-5)
    lines = tree.geometries[found]
    along, fraction = _locate(lines, points[place])
    order = np.lexsort([found, (fraction > 0) & (fraction < 1), place])
    best = order[np.searchsorted(place[order], np.arange(len(points)))]
    lines, along, fraction = lines[best], along[best], fraction[best]
    if network.spherical:
        inside = (fraction > 0) & (fraction < 1)
        fraction[inside] = _fraction_on_sphere(lines[inside], along[inside], network.centre)
    feet = shapely.get_coordinates(shapely.line_interpolate_point(lines, along))
    leg = geodesic(lonlat, from_plane(feet, network.centre)).round(6)
    cut_off = _cut_off(network, points, reach, leg)
    snaps = Snaps(roads[found[best]], fraction, along, leg, cut_off)
    return [snaps.take(rows) for rows in np.split(spot, [len(demand)])]


def shapes(xy: Floats, spans: Ints) -> shapely.LineString:
    """Return an array of lines, each through the rows of `xy` from a first to a last."""
    counts = spans[:, 1] - spans[:, 0] + 1
    vertices = xy.take(runs(spans[:, 0], counts), axis=0)
    return shapely.from_ragged_array(
        shapely.GeometryType.LINESTRING, vertices, (offsets_of(counts),)
    )


def _locate(lines: shapely.LineString, points: shapely.Point) -> tuple[Floats, Floats]:
    length = shapely.length(lines)
    along = np.zeros(len(length))
    along[length > 0] = shapely.line_locate_point(lines[length > 0], points[length > 0])
    fraction = along / np.where(length > 0, length, 1.0)
    at_junction = np.minimum(along, length - along) < _AT_JUNCTION
    fraction = np.where(at_junction, fraction.round(), fraction)
    return fraction * length, fraction


def _fraction_on_sphere(lines: shapely.LineString, along: Floats, centre: Floats) -> Floats:
    """Share out each line as its length was measured, so that trips to its vertices are exact."""
    if not len(lines):
        return along
    xy, line = shapely.get_coordinates(lines, return_index=True)
    lonlat, within = from_plane(xy, centre), line[1:] == line[:-1]
    drawn = np.cumsum(np.r_[0, np.linalg.norm(np.diff(xy, axis=0), axis=1) * within])
    measured = np.cumsum(np.r_[0, great_circle(lonlat[:-1], lonlat[1:]) * within])
    first = np.flatnonzero(np.r_[True, ~within])
    start, end = measured[first], np.append(measured[first[1:]], measured[-1])
    return np.asarray((np.interp(drawn[first] + along, drawn, measured) - start) / (end - start))


def _cut_off(network: Network, points: shapely.Point, reach: Floats, leg: Floats) -> Floats:
    metres = np.full(len(leg), np.inf)
    if len(network.cut_off):
        tree = shapely.STRtree(shapes(network.xy, network.cut_off))
        _, gap = tree.query_nearest(points, return_distance=True, all_matches=False)
        nearer = gap < reach
        metres[nearer] = leg[nearer] * gap[nearer] / reach[nearer]
    return metres
