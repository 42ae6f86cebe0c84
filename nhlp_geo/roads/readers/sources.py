"""Tell what `roads` is, and get its prepared network from the cache or by reading it."""

import bz2
import gzip
import json
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.download.overpass import checked_url, without_login
from nhlp_geo.inputs.tabular.files import explaining
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance, checksum
from nhlp_geo.roads import cache, checks
from nhlp_geo.roads.lines import Lines
from nhlp_geo.roads.network import Network, prepare
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.places import Places
from nhlp_geo.roads.readers import graphs, layers, osm
from nhlp_geo.roads.readers.download import download
from nhlp_geo.roads.snapping import Snaps, snap

_COMPRESSIONS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": (".gz", gzip.open),
    b"BZh": (".bz2", bz2.open),
}
_OSM_FORMATS = {".osm.gz": "osm", ".osm.bz2": "osm", ".osm": "osm", ".pbf": "pbf"}
_GRAPHML = (".graphml", ".graphml.gz", ".graphml.bz2")
_SELF_CONTAINED = (".geojson", ".json", ".fgb", ".parquet", ".zip")
_HEAD = 4096  # bytes, enough to pass the declarations and comments that open a file
_SIDECARS = {".shp": (".dbf", ".prj", ".shx", ".cpg"), ".gpkg": (".gpkg-wal",)}

#: A source's name, the content that identifies it, and the way to read it.
_Found = tuple[str, list[Any], Callable[[], Lines]]


@dataclass(frozen=True)
class Source:
    """Roads that are not yet read. `key` changes with all that shapes their network."""

    name: str
    key: str
    read: Callable[[], Lines]
    options: RoadOptions
    progress: ProgressCallback
    in_memory: bool

    def join(self, demand: Places, sites: Places) -> tuple[Network, Snaps, Snaps, Any]:
        """Return the network, where the places join it, and its remarks as JSON in an array."""

        def build() -> cache.Arrays:
            self.progress(Progress("roads", tr("Reading {name}", name=self.name)))
            network, remarks = prepare(self.read(), self.name, self.options)
            return {**vars(network), "remarks": np.array(json.dumps(remarks))}

        arrays = cache.cached("network", self.key, build)
        remarks, network = arrays.pop("remarks"), Network(**arrays)
        self.progress(Progress("roads", tr("Joining the places to the roads")))
        starts, ends = snap(network, demand.lonlat, sites.lonlat)
        checks.refuse_far((demand, starts), (sites, ends), self.name, self.options)
        return network, starts, ends, remarks


def open_source(
    roads: Any,
    places: tuple[Places, Places],
    options: RoadOptions,
    overpass_url: str | None,
    crs: CRS | None,
    record: Provenance,
    progress: ProgressCallback,
) -> Source:
    """Identify the roads by their content, and enter them in `record`."""
    if isinstance(roads, str) and roads == "download":
        record.options["roads"] = roads
        if overpass_url:
            record.options["overpass_url"] = without_login(checked_url(overpass_url))
        lonlat = np.concatenate([each.lonlat for each in places])
        name, content, read = download(lonlat, options, overpass_url, progress)
    elif isinstance(roads, str | os.PathLike):
        name, content, read = _in_file(roads, options, crs, record)
    else:
        record.in_memory = True
        name, content, read = _in_memory(roads, options, crs)
    speed = options.speed if options.metric == "time" else None
    key = cache.key_of(*content, options.metric, options.main_roads, options.ferries, speed)
    return Source(name, key, read, options, progress, not isinstance(roads, str | os.PathLike))


def _in_memory(roads: Any, options: RoadOptions, crs: CRS | None) -> _Found:
    if isinstance(roads, GeoDataFrame | GeoSeries):
        frame = GeoDataFrame(geometry=roads) if isinstance(roads, GeoSeries) else roads
        name = tr("the road layer")
        return _read_already(name, layers.read_lines(frame, name, options, crs))
    if hasattr(roads, "is_directed") and hasattr(roads, "edges"):
        name = tr("the road graph")
        return _read_already(name, graphs.read_graph(roads, name, options, crs))
    raise InputError(
        '`roads` must be a file, an OSMnx graph, a GeoDataFrame of lines, "straight" '
        'or "download", not {kind}.',
        kind=type(roads).__name__,
    )


def _read_already(name: str, lines: Lines) -> _Found:
    return name, list(vars(lines).values()), lambda: lines


def _in_file(
    roads: str | os.PathLike[str], options: RoadOptions, crs: CRS | None, record: Provenance
) -> _Found:
    text, mark, layer = os.fspath(roads).partition("|layername=")
    path = Path(text).expanduser()
    with explaining(path.name):
        if not text or not path.exists():
            missing = tr('`roads`: there is no file {file!r}. Give one, "straight" or "download".')
            raise InputError(missing, file=text)
        files = [] if path.is_dir() else [path, *_sidecars(path)]
        content = [checksum(file) for file in files]
        head, packed = _head(path) if files else (b"", "")
    located = record.options["roads"] = f"{path.resolve()}{mark}{layer}"
    read_layer = partial(layers.read_lines, located, path.name, options, crs)
    if crs is not None:
        keep_options(record, crs=crs.srs)
        content.append(crs.srs)
    if files:
        record.add_file("roads", path, content[0])
        if not path.stat().st_size:
            raise InputError("{file} is empty. Download or export the roads again.", file=path.name)
        if read := _network_reader(path, head, packed, options, crs):
            return path.name, content, read
        if path.suffix.lower() in (*_SELF_CONTAINED, *_SIDECARS):
            return path.name, [*content, layer], read_layer
    # Other formats may keep their data in files that the checksum does not cover.
    return _read_already(path.name, read_layer())


def _head(path: Path) -> tuple[bytes, str]:
    """Return the first bytes, unpacked and read as ASCII even in UTF-16, and .gz or .bz2."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    for magic, (suffix, opener) in _COMPRESSIONS.items():
        if head.startswith(magic):
            with suppress(OSError, EOFError, zlib.error), opener(path) as unpacked:
                head = unpacked.read(_HEAD)
            return head, suffix
    return head.replace(b"\0", b""), ""


def _sidecars(path: Path) -> list[Path]:
    suffixes = _SIDECARS.get(path.suffix.lower(), ())
    beside = (path.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
    return [file for file in beside if file.is_file()]


def _network_reader(
    path: Path, head: bytes, packed: str, options: RoadOptions, crs: CRS | None
) -> Callable[[], Lines] | None:
    """Go by the first bytes, since browsers save a reply under any name, and else by the name."""
    name = path.name.lower()
    if not packed and head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        is_reply = (b'"elements"' in head or b'"osm3s"' in head) and b'"features"' not in head
        return (lambda: osm.read_saved_reply(path, options)) if is_reply else None
    if b"<graphml" in head or name.endswith(_GRAPHML):
        return lambda: graphs.read_graphml(path, options, crs)
    by_name = (kind for suffix, kind in _OSM_FORMATS.items() if name.endswith(suffix))
    kind = "osm" if b"<osm " in head else "pbf" if b"OSMHeader" in head else next(by_name, None)
    return None if kind is None else lambda: osm.read_extracts([path], kind + packed, options)
