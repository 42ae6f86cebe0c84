"""Tell what `roads` is, and get its prepared network from the cache or by reading it."""

import bz2
import gzip
import json
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, GeoSeries

from nhlp_geo.errors import InputError
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance, checksum
from nhlp_geo.roads import cache
from nhlp_geo.roads.lines import Floats, Lines, Remark
from nhlp_geo.roads.network import Network, prepare
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import graphs, layers, osm
from nhlp_geo.roads.readers.download import checked_url, download, without_login
from nhlp_geo.roads.reports import Report, reporter

_PACKINGS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": (".gz", gzip.open),
    b"BZh": (".bz2", bz2.open),
}
_OSM_FORMATS = {".osm.gz": "osm", ".osm.bz2": "osm", ".osm": "osm", ".pbf": "pbf"}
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
        if overpass_url:
            record.options["overpass_url"] = without_login(checked_url(overpass_url))
        got = download(lonlat, options, overpass_url, reporter(progress, "download"))
        content = [got.host, got.day, *(np.frombuffer(body, np.uint8) for body in got.replies)]
        return _source("the downloaded roads", content, lambda: got.lines(options), options)
    if isinstance(roads, str | os.PathLike):
        return _file_source(roads, options, record)
    if isinstance(roads, GeoDataFrame | GeoSeries):
        frame = GeoDataFrame(geometry=roads) if isinstance(roads, GeoSeries) else roads
        lines = layers.read_lines(frame, "The road layer", options)
        return _read_already("the road layer", lines, options)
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


def _file_source(roads: str | os.PathLike[str], options: RoadOptions, record: Provenance) -> Source:
    text, mark, layer = os.fspath(roads).partition("|layername=")
    path = Path(text).expanduser()
    try:
        if not text or not path.exists():
            raise InputError(
                f"roads (--roads): there is no file {text!r}. "
                'Give a file, or one of the words "straight" and "download".'
            )
        files = [] if path.is_dir() else [path, *_companions(path)]
        content = [checksum(file) for file in files]
        head, packing = _head(path) if files else (b"", "")
    except OSError as error:
        raise InputError(
            f"roads (--roads): {path} cannot be read ({error.strerror}). Give a file that you may "
            "read, and that no other program holds open."
        ) from error
    located = record.options["roads"] = f"{path.resolve()}{mark}{layer}"
    read_layer = partial(layers.read_lines, located, path.name, options)
    if files:
        record.add_file("roads", path, content[0])
        if not path.stat().st_size:
            raise InputError(f"{path.name} is empty. Download or export the roads again.")
        if read := _network_reader(path, head, packing, options):
            return _source(path.name, content, read, options)
        if path.suffix.lower() in (*_SELF_CONTAINED, *_COMPANIONS):
            return _source(path.name, [*content, layer], read_layer, options)
    # Other formats may keep their data in files that the checksum does not cover.
    return _read_already(path.name, read_layer(), options)


def _head(path: Path) -> tuple[bytes, str]:
    """Return the first bytes, unpacked and read as ASCII even in UTF-16, and the packing."""
    with path.open("rb") as file:
        head = file.read(4096)
    for magic, (packing, opener) in _PACKINGS.items():
        if head.startswith(magic):
            with suppress(OSError, EOFError, zlib.error), opener(path) as unpacked:
                head = unpacked.read(4096)
            return head, packing
    return head.replace(b"\0", b""), ""


def _companions(path: Path) -> list[Path]:
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    beside = (path.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
    return [file for file in beside if file.is_file()]


def _network_reader(
    path: Path, head: bytes, packing: str, options: RoadOptions
) -> Callable[[], Lines] | None:
    """Go by the first bytes, since browsers save a reply under any name, and else by the name."""
    name = path.name.lower()
    if not packing and head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        is_reply = (b'"elements"' in head or b'"osm3s"' in head) and b'"features"' not in head
        return (lambda: osm.read_saved_reply(path, options)) if is_reply else None
    if b"<graphml" in head or name.endswith(_GRAPHML):
        return lambda: graphs.read_graphml(path, options)
    by_name = (kind for suffix, kind in _OSM_FORMATS.items() if name.endswith(suffix))
    kind = "osm" if b"<osm " in head else "pbf" if b"OSMHeader" in head else next(by_name, None)
    return None if kind is None else lambda: osm.read_extract(path, kind + packing, options)
