"""OpenStreetMap features by their tags, from an extract or a download."""

import hashlib
import json
import re
import time
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from geopandas import GeoSeries

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.download.overpass import Overpass, query_settings, without_login
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import cache_folder, replacing

Tags = Mapping[str, bool | str | Sequence[str]]
_KEY, _VALUE = re.compile(r"[A-Za-z_][\w:]+"), re.compile(r"[\w' -]+")
_REACH = 20  # km around the places
_KINDS = {"n": "node", "w": "way", "r": "relation"}
_KM_A_DEGREE = 110.5
_LARGEST = 150_000  # km²
_FRESH_DAYS = 90
_FAILURE = tr(
    "The features could not be downloaded: the Overpass server {host} {problem}. Try later, or get "
    "an extract of your region from https://download.geofabrik.de/ and give it as in "
    "`near=station=region.osm.pbf|railway:station`."
)


def parse_tags(text: str) -> Tags:
    """Read "railway:station;halt", "shop:*" or "railway:station+amenity:school"."""
    tags: dict[str, Any] = {}
    for key, _, values in (each.strip().rpartition(":") for each in text.split("+")):
        anything = values == "*" or tags.get(key) is True
        tags[key] = anything or [*tags.get(key, ()), *map(str.strip, re.split("[;,]", values))]
    return tags


def write_tags(tags: Tags) -> str:
    """Write tags as `parse_tags` reads them."""
    return "+".join(f"{key}:{';'.join(values) or '*'}" for key, values in _checked(tags).items())


def _checked(tags: Tags) -> dict[str, list[str]]:
    """Return each key's values, none standing for any. They hold no sign of a query."""
    found: dict[str, list[Any]] = {}
    for key, given in tags.items() or [("", "")]:
        values = list(given) if isinstance(given, list | tuple) and given else [given]
        found[key] = values = [] if given is True else values
        plain = all(isinstance(value, str) and _VALUE.fullmatch(value) for value in values)
        if not (plain and isinstance(key, str) and _KEY.fullmatch(key)):
            raise InputError(
                "{tag!r} is not an OpenStreetMap tag. Write a key and a value, as in "
                "railway:station.",
                tag=f"{key}:{given}",
            )
    return found


def from_extract(path: Path, tags: Tags) -> GeoSeries:
    """Sift the features out of an extract, which OSMnx would load whole, then build them."""
    import osmium

    wanted, kind = _checked(tags), "pbf" if path.suffix.lower() == ".pbf" else "osm"
    kind += path.suffix.lower() * (path.suffix.lower() in (".gz", ".bz2"))
    # On Windows, libosmium cannot open a path with accents.
    plain = str(path).isascii()
    file = (
        osmium.io.File(str(path), kind) if plain else osmium.io.FileBuffer(path.read_bytes(), kind)
    )

    def sifted(sieve: Any) -> Any:
        return osmium.FileProcessor(file).with_locations().with_filter(sieve)

    elements: dict[tuple[str, int], dict[str, Any]] = {}
    try:
        for item in sifted(osmium.filter.KeyFilter(*wanted)):
            held = ((item.tags.get(key), values) for key, values in wanted.items())
            if any(tag and (tag in values or not values) for tag, values in held):
                _collect(item, elements)
        members = (each for element in elements.values() for each in element.get("members", ()))
        if parts := [each["ref"] for each in members if each["type"] == "way"]:
            ways = sifted(osmium.filter.EntityFilter(osmium.osm.WAY))
            for item in ways.with_filter(osmium.filter.IdFilter(parts)):
                _collect(item, elements)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        message = tr("{file} is damaged ({why}). Get it again.")
        raise InputError(message, file=path.name, why=error) from error
    return _built(_as_xml(list(elements.values())), tags, path.name)


def _collect(item: Any, elements: dict[tuple[str, int], dict[str, Any]]) -> None:
    """Keep a node, a relation, or a way with its nodes, as Overpass would send it."""
    own = {"type": _KINDS[item.type_str()], "id": item.id, "tags": dict(item.tags)}
    if item.is_node():
        own |= {"lon": item.lon, "lat": item.lat}
    elif item.is_way():
        # An extract's edge may cut a way.
        nodes = [node for node in item.nodes if node.location.valid()]
        own["nodes"] = [node.ref for node in nodes]
        for node in nodes:
            spot = {"type": "node", "id": node.ref, "lon": node.lon, "lat": node.lat}
            elements.setdefault(("n", node.ref), spot)
    else:
        own["members"] = [
            {"type": _KINDS[m.type], "ref": m.ref, "role": m.role} for m in item.members
        ]
    if not item.is_way() or len(own["nodes"]) > 1:
        elements[item.type_str(), item.id] = own


def download(
    points: GeoSeries,
    tags: Tags,
    url: str | None,
    progress: ProgressCallback | None,
    record: Provenance,
) -> tuple[GeoSeries, float]:
    """Return the features around some points, and how many km around. The reply is cached."""
    server = Overpass.at(url, progress or (lambda _: None), _FAILURE)
    west, south, east, north = points.to_crs(WGS84).total_bounds
    up = _REACH / _KM_A_DEGREE
    across = up / np.cos(np.radians(min(max(abs(south), abs(north)) + up, 89)))
    km2 = (north - south + 2 * up) * (east - west + 2 * across) * _KM_A_DEGREE**2 * up / across
    if km2 > _LARGEST:
        raise InputError(
            "The places and their margin cover {area:,.0f} km², too much to ask of a shared "
            "server. Give a layer or an extract instead, as in "
            "`near=station=region.osm.pbf|railway:station`.",
            area=km2,
        )
    # Rounded outwards, so that a slightly different set of places asks the same question.
    low, high = np.array([[south - up, west - across], [north + up, east + across]]) * 10
    corners = np.array([np.floor(low), np.ceil(high)]).clip((-900, -1800), (900, 1800)) / 10
    box = ",".join(f"{degrees:.1f}" for degrees in corners.ravel())
    filters = [
        f'["{key}"="{value}"]' if value else f'["{key}"]'
        for key, values in _checked(tags).items()
        for value in values or [""]
    ]
    wanted = "".join(f"nwr{each}({box});" for each in filters)
    question = f"{query_settings()};({wanted});(._;>;);out;"
    digest = hashlib.sha256(f"{without_login(server.url)} {question}".encode()).hexdigest()[:16]
    kept = cache_folder() / "features" / f"{digest}.osm"
    if cached := kept.is_file() and time.time() - kept.stat().st_mtime < _FRESH_DAYS * 86_400:
        xml, day = kept.read_bytes(), date.fromtimestamp(kept.stat().st_mtime)
    else:
        server.progress(Progress("download", tr("Downloading {tags}", tags=write_tags(tags))))
        xml, day = _as_xml(json.loads(server.ask(question))["elements"]), date.today()
    shapes = _built(xml, tags, "OpenStreetMap")
    if not cached:
        with suppress(OSError), replacing(kept) as scratch:
            scratch.write_bytes(xml)
    message = tr("The features tagged {tags} were downloaded from {host} on {day}.")
    record.note(message, tags=write_tags(tags), host=server.host, day=str(day))
    return shapes, _REACH


def _as_xml(elements: list[dict[str, Any]]) -> bytes:
    """Write an Overpass reply in the one form that OSMnx reads from a file."""
    root = ET.Element("osm", version="0.6")
    for element in elements:
        own: dict[str, str] = {
            key: str(element[key]) for key in ("id", "lon", "lat") if key in element
        }
        item = ET.SubElement(root, element["type"], own)
        for node in element.get("nodes", ()):
            ET.SubElement(item, "nd", ref=str(node))
        for member in element.get("members", ()):
            ET.SubElement(item, "member", {k: str(member[k]) for k in ("type", "ref", "role")})
        for key, value in element.get("tags", {}).items():
            ET.SubElement(item, "tag", k=key, v=value)
    return bytes(ET.tostring(root, encoding="utf-8"))


def _built(xml: bytes, tags: Tags, origin: str) -> GeoSeries:
    import osmnx

    wanted: Any = {key: values or True for key, values in _checked(tags).items()}
    try:
        with TemporaryDirectory() as folder:
            (path := Path(folder, "features.osm")).write_bytes(xml)
            features = osmnx.features_from_xml(path, tags=wanted)
    except ValueError as error:
        message = tr("{file} holds nothing tagged {tags}. Check the tag, and the area covered.")
        raise InputError(message, file=origin, tags=write_tags(tags)) from error
    return GeoSeries(features.geometry.array, name=f"{origin} ({write_tags(tags)})")
