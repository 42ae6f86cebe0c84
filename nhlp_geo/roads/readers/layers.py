"""Read roads from any line layer. Lines on one level meet where they share a vertex."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.layers import POSITION, read_layer
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads.earth import centre_of, distinct, geodesic, to_lonlat, to_plane
from nhlp_geo.roads.lines import (
    Floats,
    Ints,
    Lines,
    no_road,
    runs,
    split_at_junctions,
    warn,
)
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers.attributes import COLUMNS, read_attributes

_SAME_VERTEX = 1e8  # steps to a degree: about a millimetre
_TOUCHING = 0.5  # metres between a loose end and the line that it was meant to meet
_HOW_TO_DECLARE = tr(
    "Declare the right one, as with `crs=EPSG:2154` for Lambert-93, or Assign projection in QGIS."
)
_KINDS = tr(" `roads` takes a line layer, .osm, .osm.pbf, .graphml or an Overpass reply.")
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def read_lines(source: Any, name: str, options: RoadOptions, crs: CRS | None = None) -> Lines:
    """Read a file or a GeoDataFrame, with the directions and speeds that its columns give."""
    columns = Columns(None, POSITION)
    reading = Reading("roads", lambda key: columns.known(key) or COLUMNS.known(key), Provenance())
    try:
        frame = read_layer(source, columns, reading, crs).frame
    except InputError as error:
        raise InputError(error.message + _KINDS) from error
    shapes = frame.geometry.to_numpy()
    is_line = np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes)
    if not is_line.any():
        raise InputError(tr("There are no lines in {name}.", name=name) + _KINDS)
    speed, ferry, level, remarks = read_attributes(frame, name, options)
    rows = np.flatnonzero(is_line & (speed != 0).any(axis=1))
    if not len(rows):
        raise no_road(name, main_roads=options.main_roads)
    parts, row = shapely.get_parts(shapes[rows], return_index=True)
    xy, way = shapely.get_coordinates(parts, return_index=True)
    lonlat = to_lonlat(xy, frame.crs, name, _HOW_TO_DECLARE, crs)
    _, node = distinct(np.round(lonlat * _SAME_VERTEX))
    lonlat, node, way = _join_loose_ends(lonlat, node, way)
    if level.any():
        node = _part_levels(node, way, level[rows[row]][way])
    steps = geodesic(lonlat[:-1], lonlat[1:])
    lines = split_at_junctions(lonlat, node, way, steps, speed[rows[row]], ferry[rows[row]])
    others = warn(
        "{count} features of the road layer are not lines, and were left out.",
        count=int((~is_line).sum()),
    )
    return replace(lines, remarks=remarks if is_line.all() else (*remarks, others))


def _part_levels(node: Ints, way: Ints, level: Ints) -> Ints:
    """Make several nodes of one that lines share on different levels, unless they end there.

    A bridge or a tunnel that stops on the middle of a line, with nothing else to go on by, lands
    on it. A road that stops under a bridge is a dead end.
    """
    is_end = (np.diff(way, prepend=-1) != 0) | (np.diff(way, append=-1) != 0)
    floors = 2 * int(np.abs(level).max()) + 1
    floor = 2 * np.abs(level) - (level > 0)  # counted from the ground outwards
    ends_here = np.bincount(node, is_end)[node]
    lowest = np.full(node.max() + 1, floors)
    np.minimum.at(lowest, node[~is_end], floor[~is_end])
    lands = is_end & (level != 0) & (ends_here == 1) & (lowest[node] < floors)
    _, group = np.unique(node * floors + np.where(lands, lowest[node], floor), return_inverse=True)
    return np.where(np.bincount(group, is_end)[group] > 0, node, node.max() + 1 + group)


def _join_loose_ends(lonlat: Floats, node: Ints, way: Ints) -> tuple[Floats, Ints, Ints]:
    """Give each line that a loose end touches a vertex there, as a drawn T-junction lacks one."""
    fresh = np.r_[True, (node[1:] != node[:-1]) | (way[1:] != way[:-1])]
    lonlat, node, way = lonlat[fresh], node[fresh], way[fresh]
    first = np.flatnonzero(np.diff(way, prepend=-1))
    last = np.append(first[1:], len(way)) - 1
    first, last = first[last > first], last[last > first]
    ends = np.concatenate([first, last])
    loose = ends[np.bincount(node)[node[ends]] == 1]
    if not len(loose):
        return lonlat, node, way
    xy = to_plane(lonlat, centre_of(lonlat[first]))
    # The boxes narrow the search to a few lines, whose segments are then measured.
    low, high = np.minimum.reduceat(xy, first), np.maximum.reduceat(xy, first)
    boxes = shapely.STRtree(shapely.box(*(low - _TOUCHING).T, *(high + _TOUCHING).T))
    end, line = boxes.query(shapely.points(xy[loose]))
    other = way[first[line]] != way[loose[end]]
    end, line = loose[end[other]], line[other]
    counts = last[line] - first[line]
    end, segment = np.repeat(end, counts), runs(first[line], counts)
    along, offset = xy[segment + 1] - xy[segment], xy[end] - xy[segment]
    share = ((along * offset).sum(axis=1) / (along * along).sum(axis=1)).clip(0, 1)
    gap = np.linalg.norm(offset - share[:, None] * along, axis=1)
    near = np.flatnonzero(gap <= _TOUCHING)
    near = near[np.argsort(gap[near], kind="stable")]
    near = near[np.unique(end[near] * len(way) + way[segment[near]], return_index=True)[1]]
    near = near[np.lexsort([share[near], segment[near]])]
    end, at = end[near], segment[near] + 1
    return (
        np.insert(lonlat, at, lonlat[end], axis=0),
        np.insert(node, at, node[end]),
        np.insert(way, at, way[at]),
    )
