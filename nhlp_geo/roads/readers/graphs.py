"""Read an OSMnx graph, in memory or saved as GraphML."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, compress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some, tr
from nhlp_geo.roads.earth import geodesic, to_lonlat
from nhlp_geo.roads.lines import (
    OSM_CREDIT,
    Flags,
    Floats,
    Ints,
    Lines,
    incomplete,
    no_road,
    offsets_of,
    runs,
    warn,
)
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags

_HOW_TO_DECLARE = tr('Declare the right one, as in graph.graph["crs"] = "EPSG:4326".')
_UNDIRECTED = warn(
    "The road graph is undirected, so its one-way streets are driven both ways. "
    "Use a directed graph or an OpenStreetMap extract to respect them."
)
_UNREADABLE = (ParseError, ValueError, LookupError, EOFError, OSError, zlib.error)


def read_graphml(path: Path, options: RoadOptions, crs: CRS | None = None) -> Lines:
    """Read a GraphML file. Unlike OSMnx's own loader, this takes any kind of node id."""
    import networkx as nx

    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (nx.NetworkXError, *_UNREADABLE) as error:
        raise incomplete(path, "GraphML", error) from error
    return read_graph(graph, path.name, options, crs)


@dataclass(frozen=True)
class _Edges:
    """A graph's edges, read a column at a time. `ends` counts in `nodes`."""

    nodes: list[Any]
    ends: Ints
    data: list[Mapping[str, Any]]
    keys: set[str]

    def column(self, key: str) -> list[Any]:
        return (
            [data.get(key) for data in self.data] if key in self.keys else [None] * len(self.data)
        )

    def numbers(self, key: str) -> Floats:
        return _numbers(self.column(key)) if key in self.keys else np.full(len(self.data), np.nan)

    def kinds(self) -> tuple[list[tags.Tags], Ints]:
        """Return each distinct pair of class and speed limit, and which one each edge has."""
        keys = sorted(self.keys & {"highway", "maxspeed"})
        found: dict[tuple[str, ...], int] = {} if keys else {(): 0}
        texts = zip(*(map(str, self.column(key)) for key in keys), strict=True)
        kind = np.zeros(len(self.data), np.int64)
        kind[:] = [found.setdefault(each, len(found)) for each in texts] or 0
        return [
            {k: v for k, v in zip(keys, each, strict=True) if v != "None"} for each in found
        ], kind

    def name(self, which: Flags) -> str:
        pairs = self.ends[which].tolist()
        return name_some(tr("{a} to {b}", a=self.nodes[a], b=self.nodes[b]) for a, b in pairs)


def _edges_of(graph: Any) -> _Edges:
    """List the edges as ``graph.edges`` does, but without a step of Python for each."""
    nodes = list(graph)
    number = dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__
    around = [neighbours for _, neighbours in graph.adjacency()]
    if not (graph.is_directed() and all(type(each) is dict for each in around)):
        listed = list(graph.edges(data=True))
        ends = np.array([(number(u), number(v)) for u, v, _ in listed], np.int64).reshape(-1, 2)
        data = [each for _, _, each in listed]
    else:
        tail = np.repeat([number(node) for node, _ in graph.adjacency()], list(map(len, around)))
        head = np.fromiter(map(number, chain.from_iterable(around)), np.int64)
        ends = np.column_stack([tail, head]).astype(np.int64)
        data = list(chain.from_iterable(map(dict.values, around)))
        if graph.is_multigraph():
            ends = np.repeat(ends, np.fromiter(map(len, data), np.int64), axis=0)
            data = [each for parallel in data for each in parallel.values()]
    return _Edges(nodes, ends, data, set().union(*data))


def read_graph(graph: Any, name: str, options: RoadOptions, crs: CRS | None = None) -> Lines:
    """Make a line of each edge, but for those of a class that cars cannot use."""
    edges = _edges_of(graph)
    kinds, kind = edges.kinds()
    classes = [tags.values(each.get("highway", "")) for each in kinds]
    wanted = np.array([_is_wanted(each, options) for each in classes], bool)[kind]
    if not wanted.any():
        raise no_road(name, main_roads=options.main_roads)
    remarks = [] if graph.is_directed() else [_UNDIRECTED]
    if not tags.CLASS_SPEEDS.keys().isdisjoint(chain.from_iterable(classes)):
        remarks.extend(OSM_CREDIT)
    if not wanted.all():
        data = list(compress(edges.data, wanted))
        edges = _Edges(edges.nodes, edges.ends[wanted], data, edges.keys)
        left_out = warn(
            "{count} edges of the road graph are footpaths or otherwise not for cars, "
            "and were left out.",
            count=int((~wanted).sum()),
        )
        remarks += [] if options.main_roads else [left_out]
    xy, offsets = _shapes(edges, _node_positions(graph, name).take(edges.ends, axis=0), name)
    lonlat = to_lonlat(xy, graph.graph.get("crs"), name, _HOW_TO_DECLARE, crs)
    metres = _lengths(edges, lonlat, offsets, name)
    speed = np.array([tags.speed_of(each) for each in kinds])[kind[wanted]]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for stated in (edges.numbers("speed_kph"), 3.6 * metres / edges.numbers("travel_time")):
            speed = np.where((stated > 0) & (stated < math.inf), stated, speed)
    speeds = np.column_stack([speed, np.zeros_like(speed) if graph.is_directed() else speed])
    ferry = np.zeros(len(speed), dtype=bool)
    return Lines(lonlat, offsets, edges.ends, metres, speeds, ferry, tuple(remarks))


def _is_wanted(classes: tuple[str, ...], options: RoadOptions) -> bool:
    if not classes:
        return True
    if options.main_roads:
        return any(kind in tags.MAIN_CLASS_SPEEDS for kind in classes)
    return not tags.NOT_FOR_CARS.issuperset(classes)


def _numbers(values: Sequence[Any]) -> Floats:
    try:
        return np.fromiter(map(float, values), np.float64, len(values))
    except (TypeError, ValueError):
        return np.fromiter(map(_number, values), np.float64, len(values))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _node_positions(graph: Any, name: str) -> Floats:
    nodes = [data for _, data in graph.nodes(data=True)]
    xy = np.column_stack([_numbers([data.get(axis) for data in nodes]) for axis in "xy"])
    placed = np.isfinite(xy).all(axis=1)
    if not placed.all():
        lost = name_some(compress(graph, np.ravel(~placed)))
        fault = tr("In {name}, every node needs numbers x and y, and these lack them: {nodes}.")
        raise InputError(fault, name=name, nodes=lost)
    return xy


def _shapes(edges: _Edges, end_xy: Floats, name: str) -> tuple[Floats, Ints]:
    """Return the edges' vertices from start to end, whichever way their geometry was drawn."""
    size = len(end_xy)
    if "geometry" not in edges.keys:
        return end_xy.reshape(-1, 2), 2 * np.arange(size + 1)
    given = np.fromiter(edges.column("geometry"), object, size)
    written = np.fromiter((isinstance(shape, str) for shape in given), bool, size)
    given[written] = shapely.from_wkt(given[written], on_invalid="ignore")
    drawn = shapely.is_geometry(given)
    drawn[drawn] = shapely.get_num_points(given[drawn]) > 1
    if (broken := written & ~drawn).any():
        fault = tr("In {name}, the geometry of these edges is no line: {edges}.")
        raise InputError(fault, name=name, edges=edges.name(broken))
    xy = np.concatenate([end_xy.reshape(-1, 2), shapely.get_coordinates(given[drawn])])
    first, counts = 2 * np.arange(size), np.full(size, 2)
    counts[drawn] = shapely.get_num_points(given[drawn])
    first[drawn] = 2 * size + offsets_of(counts[drawn])[:-1]
    last = first + counts - 1
    from_first, from_last = (np.hypot(*(xy[end] - end_xy[:, 0]).T) for end in (first, last))
    turned = from_last < from_first
    rows = runs(np.where(turned, last, first), counts, np.where(turned, -1, 1))
    return xy.take(rows, axis=0), offsets_of(counts)


def _lengths(edges: _Edges, lonlat: Floats, offsets: Ints, name: str) -> Floats:
    """Take each edge's own length, and measure those that have none."""
    metres = edges.numbers("length")
    if (usable := np.isfinite(metres) & (metres >= 0)).all():
        return metres
    if (wrong := ~usable & [length is not None for length in edges.column("length")]).any():
        raise InputError(
            "In {name}, the length of these edges is not a number of metres, 0 or more: {edges}. "
            "Correct it, or remove it to have it measured.",
            name=name,
            edges=edges.name(wrong),
        )
    steps = np.append(geodesic(lonlat[:-1], lonlat[1:]), 0.0)
    steps[offsets[1:] - 1] = 0
    return np.where(usable, metres, np.add.reduceat(steps, offsets[:-1]))
