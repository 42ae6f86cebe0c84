"""Read OpenStreetMap data: extracts through pyosmium, and Overpass replies."""

import json
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nhlp_geo.errors import InputError
from nhlp_geo.roads.earth import great_circle
from nhlp_geo.roads.lines import (
    OSM_CREDIT,
    Floats,
    Ints,
    Lines,
    incomplete,
    no_road,
    note,
    split_at_junctions,
)
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags

_LARGE_FILE = 500_000_000  # bytes; beyond it the nodes' positions wait on disk
_TAIL = 2000  # bytes at the end of an XML reply, where the server puts its remark
_NOWHERE = (np.nan, np.nan)


class _Ways:
    """Collects the ways that a car may use, as flat arrays."""

    def __init__(self, options: RoadOptions) -> None:
        self._options = options
        self._seen: set[int] = set()
        self._nodes = array("q")
        self._counts = array("q")
        self._speeds = array("d")
        self._crossings: dict[int, float] = {}

    def add(self, way_id: int, way_tags: tags.Tags, nodes: Iterable[int]) -> None:
        speeds = tags.car_speeds(way_tags, self._options)
        if not any(speeds) or way_id in self._seen:
            return
        self._seen.add(way_id)
        if tags.is_ferry(way_tags):
            self._crossings[len(self._counts)] = tags.ferry_minutes(way_tags)
        before = len(self._nodes)
        self._nodes.extend(nodes)
        self._counts.append(len(self._nodes) - before)
        self._speeds.extend(speeds)

    def lines(self, name: str, locate: Callable[[Ints], Floats]) -> Lines:
        if not self._nodes:
            raise no_road(name, main_roads=self._options.main_roads)
        ids, node = np.unique(np.array(self._nodes, dtype=np.int64), return_inverse=True)
        positions = locate(ids)
        positions[(np.abs(positions) > (180, 90)).any(axis=1)] = np.nan
        missing = int(np.isnan(positions).any(axis=1).sum())
        if missing == len(ids):
            raise InputError(
                "The ways in {name} are without their nodes. Export it again with the nodes; "
                "in an Overpass query, end with (._;>;); out;",
                name=name,
            )
        lonlat = positions[node]
        way = np.repeat(np.arange(len(self._counts)), self._counts)
        steps = great_circle(lonlat[:-1], lonlat[1:])
        speed = np.array(self._speeds).reshape(-1, 2)
        ferry = np.zeros(len(speed), dtype=bool)
        for number, minutes in self._crossings.items():
            ferry[number] = True
            first, stop = np.searchsorted(way, [number, number + 1])
            if (timetabled := 0.06 * steps[first : stop - 1].sum() / minutes) > 0:
                speed[number, speed[number] > 0] = timetabled
        lines = split_at_junctions(lonlat, node, way, steps, speed, ferry)
        cut = note(
            "The road data lacks {count} of its ways' nodes; those ways are cut there.",
            count=missing,
        )
        return replace(lines, remarks=(*OSM_CREDIT, cut) if missing else OSM_CREDIT, spherical=True)


def read_extracts(paths: Sequence[Path], file_format: str, options: RoadOptions) -> Lines:
    """Stream .osm or .osm.pbf files, which may overlap, twice: ways may come before their nodes."""
    import osmium

    ways, name = _Ways(options), ", ".join(path.name for path in paths)
    files: dict[Path, Any] = {}

    def locate(ids: Ints) -> Floats:
        positions = np.full((len(ids), 2), np.nan)
        for path, file in files.items():
            if (lacking := np.isnan(positions[:, 0])).any():
                with _parsing(path):
                    on_disk = path.stat().st_size > _LARGE_FILE
                    positions[lacking] = _positions(file, ids[lacking], on_disk=on_disk)
        return positions

    for path in paths:
        if file_format == "osm":
            _refuse_partial_xml(path)
        with _parsing(path):
            files[path] = _open(path, file_format)
            wanted = osmium.filter.TagFilter(
                ("route", "ferry"), *(("highway", kind) for kind in tags.CLASS_SPEEDS)
            )
            way: Any
            for way in osmium.FileProcessor(files[path], osmium.osm.WAY).with_filter(wanted):
                ways.add(way.id, dict(way.tags), (node.ref for node in way.nodes))
    return ways.lines(name, locate)


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    import osmium

    try:
        yield
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise incomplete(path, "OpenStreetMap", error) from error


def _open(path: Path, file_format: str) -> Any:
    """Hand libosmium the path, or the bytes if it cannot spell it, as with accents on Windows."""
    import osmium

    try:
        file = osmium.io.File(str(path.resolve()), file_format)
        osmium.io.Reader(file, osmium.osm.NOTHING).close()
    except (RuntimeError, TypeError, UnicodeError):
        if str(path.resolve()).isascii():
            raise
        return osmium.io.FileBuffer(path.read_bytes(), file_format)
    return file


def _refuse_partial_xml(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL))
        _, found, rest = file.read().partition(b"<remark>")
    if found:
        raise _partial(path.name, rest.partition(b"<")[0].decode("utf-8", "replace").strip())


def _partial(name: str, remark: object) -> InputError:
    return InputError(
        "{name} is an incomplete Overpass reply: the server remarked {remark!r}. "
        "Download it again, for a smaller area or with a longer timeout.",
        name=name,
        remark=remark,
    )


def _positions(file: Any, ids: Ints, *, on_disk: bool) -> Floats:
    """Look nodes up in libosmium's index, which is filled without a call to Python."""
    import osmium

    drawn = {}
    if ids[0] < 0:  # an editor's new nodes, which the index cannot hold
        nodes: Iterable[Any] = osmium.FileProcessor(file, osmium.osm.NODE)
        drawn = {n.id: (n.lon, n.lat) for n in nodes if n.id < 0 and n.location.valid()}
    index = osmium.index.create_map("sparse_file_array" if on_disk else "flex_mem")
    store = osmium.NodeLocationsForWays(index)
    store.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, store)
    # The index is sorted for look-up only once it has met a way.
    osmium.apply(osmium.io.FileBuffer(b"w1 Nn1\n", "opl"), store)

    def position(node: int) -> tuple[float, float]:
        if node < 0:
            return drawn.get(node, _NOWHERE)
        try:
            found = index.get(node)
            return found.lon, found.lat
        except (KeyError, osmium.InvalidLocationError):
            return _NOWHERE

    return np.fromiter(map(position, ids.tolist()), dtype=(np.float64, 2), count=len(ids))


def read_saved_reply(path: Path, options: RoadOptions) -> Lines:
    """Read an Overpass reply in JSON, as saved from a browser or by OSMnx."""
    raw = path.read_bytes()
    try:
        # The tags that matter are ASCII, so street names in another encoding do no harm.
        reply = json.loads(raw.decode(json.detect_encoding(raw), "replace"))
    except ValueError as error:
        raise incomplete(path, "JSON", error) from error
    if isinstance(reply, dict) and "remark" in reply:
        raise _partial(path.name, reply["remark"])
    return read_replies([reply], path.name, options)


def read_replies(replies: Iterable[Any], name: str, options: RoadOptions) -> Lines:
    """Join Overpass replies, which may overlap, into one network. One is in memory at a time."""
    ways = _Ways(options)
    ids, coordinates = array("q"), array("d")
    for reply in replies:
        try:
            for element in reply["elements"]:
                points = []
                if element["type"] == "node" and "lon" in element:
                    points = [(element["id"], element)]
                elif element["type"] == "way":
                    ways.add(element["id"], element.get("tags", {}), element["nodes"])
                    points = list(zip(element["nodes"], element.get("geometry", ()), strict=False))
                for node, point in points:
                    if point:
                        ids.append(node)
                        coordinates.extend((point["lon"], point["lat"]))
        except (KeyError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(
                "There is no Overpass reply with ways and their nodes in {name}. "
                "End the query with (._;>;); out;",
                name=name,
            ) from error

    def locate(wanted: Ints) -> Floats:
        known = np.array(ids, dtype=np.int64)
        rows = np.minimum(np.searchsorted(wanted, known), len(wanted) - 1)
        used = wanted[rows] == known
        positions = np.full((len(wanted), 2), np.nan)
        positions[rows[used]] = np.array(coordinates).reshape(-1, 2)[used]
        return positions

    return ways.lines(name, locate)
