"""Read an OSMnx graph, in memory or saved as GraphML."""

import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely

from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some, tr
from nhlp_geo.roads.earth import geodesic, to_lonlat
from nhlp_geo.roads.lines import (
    OSM_CREDIT,
    Floats,
    Ints,
    Lines,
    incomplete,
    no_road,
    offsets_of,
    warn,
)
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags

_Edge = tuple[Any, Any, Mapping[str, Any]]

_HOW_TO_DECLARE = tr('Declare the right one, as in graph.graph["crs"] = "EPSG:4326".')
_UNDIRECTED = warn(
    "The road graph is undirected, so its one-way streets are driven both ways. "
    "Use a directed graph or an OpenStreetMap extract to respect them."
)
_UNREADABLE = (ParseError, ValueError, LookupError, EOFError, OSError, zlib.error)


def read_graphml(path: Path, options: RoadOptions) -> Lines:
    """Read a GraphML file. Unlike OSMnx's own loader, this takes any kind of node id."""
    import networkx as nx

    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (nx.NetworkXError, *_UNREADABLE) as error:
        raise incomplete(path, "GraphML", error) from error
    return read_graph(graph, path.name, options)


def read_graph(graph: Any, name: str, options: RoadOptions) -> Lines:
    """Make a line of each edge, but for those of a class that cars cannot use."""
    every = list(graph.edges(data=True))
    edges = [edge for edge in every if _is_wanted(edge[2], options)]
    if not edges:
        raise no_road(name, main_roads=options.main_roads)
    number = {node: i for i, node in enumerate(graph)}
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], dtype=np.int64)
    xy, offsets = _shapes(edges, _node_positions(graph, name)[ends], name)
    lonlat = to_lonlat(xy, graph.graph.get("crs"), name, _HOW_TO_DECLARE)
    metres = _lengths(edges, lonlat, offsets, name)
    speed = np.array([_speed(data, m) for (_, _, data), m in zip(edges, metres, strict=True)])
    back = np.zeros_like(speed) if graph.is_directed() else speed
    remarks = [] if graph.is_directed() else [_UNDIRECTED]
    if any(not tags.CLASS_SPEEDS.keys().isdisjoint(_classes(data)) for _, _, data in edges):
        remarks.extend(OSM_CREDIT)
    if len(edges) < len(every) and not options.main_roads:
        left_out = warn(
            "{count} edges of the road graph are footpaths or otherwise not for cars, "
            "and were left out.",
            count=len(every) - len(edges),
        )
        remarks.append(left_out)
    ferry = np.zeros(len(edges), dtype=bool)
    speeds = np.column_stack([speed, back])
    return Lines(lonlat, offsets, ends, metres, speeds, ferry, tuple(remarks))


def _classes(data: Mapping[str, Any]) -> tuple[str, ...]:
    return tags.values(str(data.get("highway", "")))


def _is_wanted(data: Mapping[str, Any], options: RoadOptions) -> bool:
    if not (classes := _classes(data)):
        return True
    if options.main_roads:
        return any(kind in tags.MAIN_CLASS_SPEEDS for kind in classes)
    return not tags.NOT_FOR_CARS.issuperset(classes)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _node_positions(graph: Any, name: str) -> Floats:
    nodes = graph.nodes(data=True)
    xy = np.array([(_number(data.get("x")), _number(data.get("y"))) for _, data in nodes])
    placed = np.isfinite(xy).all(axis=1)
    if not placed.all():
        lost = name_some(node for node, ok in zip(graph, placed, strict=True) if not ok)
        fault = tr("In {name}, every node needs numbers x and y, and these lack them: {nodes}.")
        raise InputError(fault, name=name, nodes=lost)
    return xy


def _shapes(edges: list[_Edge], end_xy: Floats, name: str) -> tuple[Floats, Ints]:
    """Return the edges' vertices from start to end, whichever way their geometry was drawn."""
    given = np.array([data.get("geometry") for _, _, data in edges], dtype=object)
    written = np.array([isinstance(shape, str) for shape in given])
    given[written] = shapely.from_wkt(given[written], on_invalid="ignore")
    drawn = shapely.is_geometry(given)
    drawn[drawn] = shapely.get_num_points(given[drawn]) > 1
    if (broken := written & ~drawn).any():
        fault = tr("In {name}, the geometry of these edges is no line: {edges}.")
        raise InputError(fault, name=name, edges=_name(edges, broken))
    given[~drawn] = shapely.linestrings(end_xy[~drawn])
    tail = shapely.points(end_xy[:, 0])
    first, last = (shapely.distance(shapely.get_point(given, end), tail) for end in (0, -1))
    given[last < first] = shapely.reverse(given[last < first])
    return shapely.get_coordinates(given), offsets_of(shapely.get_num_points(given))


def _lengths(edges: list[_Edge], lonlat: Floats, offsets: Ints, name: str) -> Floats:
    """Take each edge's own length, and measure those that have none."""
    stated = np.array([data.get("length") is not None for _, _, data in edges])
    metres = np.array([_number(data.get("length")) for _, _, data in edges])
    if (wrong := stated & ~(np.isfinite(metres) & (metres >= 0))).any():
        raise InputError(
            "In {name}, the length of these edges is not a number of metres, 0 or more: {edges}. "
            "Correct it, or remove it to have it measured.",
            name=name,
            edges=_name(edges, wrong),
        )
    if not stated.all():
        steps = np.append(geodesic(lonlat[:-1], lonlat[1:]), 0.0)
        steps[offsets[1:] - 1] = 0
        metres = np.where(stated, metres, np.add.reduceat(steps, offsets[:-1]))
    return metres


def _speed(data: Mapping[str, Any], metres: float) -> float:
    if metres > 0 and 0 < (seconds := _number(data.get("travel_time", "nan"))) < math.inf:
        return 3.6 * metres / seconds
    if 0 < (stated := _number(data.get("speed_kph", "nan"))) < math.inf:
        return stated
    return tags.speed_of({key: str(data[key]) for key in ("maxspeed", "highway") if key in data})


def _name(edges: list[_Edge], which: Any) -> str:
    return name_some(tr("{a} to {b}", a=edges[i][0], b=edges[i][1]) for i in np.flatnonzero(which))
