"""Tell what `roads` is, and get its prepared network from the cache or by reading it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, GeoSeries

from nhlp_geo.errors import InputError
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance, checksum
from nhlp_geo.roads import cache, graphs, layers, osm
from nhlp_geo.roads.download import download
from nhlp_geo.roads.lines import Floats, Lines, Remark
from nhlp_geo.roads.network import Network, prepare
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.reports import Report, reporter

_OSM_FORMATS = {".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2", ".osm": "osm", ".pbf": "pbf"}
_GRAPHML = (".graphml", ".graphml.gz", ".graphml.bz2")
_SELF_CONTAINED = (".geojson", ".json", ".fgb", ".parquet", ".zip")
_COMPANIONS = {".shp": (".dbf", ".prj", ".shx", ".cpg"), ".gpkg": (".gpkg-wal",)}


@dataclass(frozen=True)
class Source:
    """Roads that are not yet read. `key` changes with all that shapes their network."""

    name: str
    key: str
    read: Callable[[], Lines]
    options: RoadOptions

    def network(self, report: Report) -> tuple[Network, list[Remark]]:
        """Return the prepared network, and what the user should hear of it."""

        def build() -> cache.Arrays:
            report(f"Reading {self.name}", None)
            network, remarks = prepare(self.read(), self.name, self.options)
            return {**vars(network), "remarks": pack_remarks(remarks)}

        arrays = cache.cached("network", self.key, build)
        network = Network(*(arrays[field.name] for field in fields(Network)))
        return network, unpack_remarks(arrays["remarks"])


def pack_remarks(remarks: list[Remark]) -> Any:
    """Return remarks as an array that the cache can hold."""
    return np.array(json.dumps(remarks))


def unpack_remarks(packed: Any) -> list[Remark]:
    """Undo `pack_remarks`."""
    return [Remark(*remark) for remark in json.loads(str(packed))]


def open_source(
    roads: Any,
    lonlat: Floats,
    options: RoadOptions,
    *,
    overpass_url: str | None,
    record: Provenance,
    progress: ProgressCallback | None,
) -> Source:
    """Identify the roads by their content, and enter them in `record`."""
    if isinstance(roads, str) and roads == "download":
        record.options["roads"] = roads
        got = download(lonlat, options, overpass_url, reporter(progress, "download"))
        content = [got.host, got.day, *(np.frombuffer(body, np.uint8) for body in got.replies)]
        return _source("the downloaded roads", content, lambda: got.lines(options), options)
    if isinstance(roads, str | os.PathLike):
        return _file_source(Path(roads).expanduser(), options, record)
    record.options.pop("roads", None)
    if isinstance(roads, GeoDataFrame | GeoSeries):
        frame = GeoDataFrame(geometry=roads) if isinstance(roads, GeoSeries) else roads
        return _read_already("the road layer", layers.read_lines(frame, options), options)
    if hasattr(roads, "is_directed") and hasattr(roads, "edges"):
        lines = graphs.read_graph(roads, "The road graph", options)
        return _read_already("the road graph", lines, options)
    raise InputError(
        'roads (--roads) must be a file, an OSMnx graph, a GeoDataFrame of lines, "straight" '
        f'or "download", not {type(roads).__name__}.'
    )


def _source(name: str, content: list[Any], read: Callable[[], Lines], o: RoadOptions) -> Source:
    speed = o.speed if o.metric == "time" else None
    return Source(name, cache.key_of(*content, o.metric, o.main_roads, o.ferries, speed), read, o)


def _read_already(name: str, lines: Lines, options: RoadOptions) -> Source:
    return _source(name, list(vars(lines).values()), lambda: lines, options)


def _file_source(path: Path, options: RoadOptions, record: Provenance) -> Source:
    if not path.exists():
        raise InputError(
            f"roads (--roads): there is no file {path}. "
            'Give a file, or one of the words "straight" and "download".'
        )
    record.options["roads"] = str(path.resolve())
    if path.is_dir():
        return _read_already(path.name, layers.read_lines(path, options), options)
    try:
        content = [checksum(file) for file in (path, *_companions(path))]
        with path.open("rb") as file:
            head = file.read(4096).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"roads (--roads): {path} cannot be read: {error.strerror}.") from error
    record.add_file("roads", path, content[0])
    if read := _network_reader(path, head, options):
        return _source(path.name, content, read, options)
    if path.suffix.lower() in (*_SELF_CONTAINED, *_COMPANIONS):
        return _source(path.name, content, lambda: layers.read_lines(path, options), options)
    # Other formats may keep their data in files that the checksum does not cover.
    return _read_already(path.name, layers.read_lines(path, options), options)


def _companions(path: Path) -> list[Path]:
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    beside = (path.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
    return [file for file in beside if file.is_file()]


def _network_reader(path: Path, head: bytes, options: RoadOptions) -> Callable[[], Lines] | None:
    """Go by the first bytes, since browsers save a reply under any name, and else by the name."""
    name = path.name.lower()
    if head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        is_reply = (b'"elements"' in head or b'"osm3s"' in head) and b'"features"' not in head
        return (lambda: osm.read_saved_reply(path, options)) if is_reply else None
    if b"<graphml" in head or name.endswith(_GRAPHML):
        return lambda: graphs.read_graphml(path, options)
    by_name = (kind for suffix, kind in _OSM_FORMATS.items() if name.endswith(suffix))
    kind = "osm" if b"<osm " in head else "pbf" if b"OSMHeader" in head else next(by_name, None)
    return None if kind is None else lambda: osm.read_extract(path, kind, options)
