"""OpenStreetMap features by their tags, from an extract or a download."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from geopandas import GeoSeries

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.locale import tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance

Tags = Mapping[str, bool | str | Sequence[str]]
_KEY, _VALUE = re.compile(r"[A-Za-z_][\w:]+"), re.compile(r"[\w' -]+")
_REACH = 20  # km around the places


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
    found = {}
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

    wanted = _checked(tags)
    with TemporaryDirectory() as folder:
        kept = Path(folder, "features.osm")
        try:
            with osmium.BackReferenceWriter(str(kept), str(path), remove_tags=True) as writer:
                item: Any
                for item in osmium.FileProcessor(path).with_filter(
                    osmium.filter.KeyFilter(*wanted)
                ):
                    held = ((item.tags.get(key), values) for key, values in wanted.items())
                    if any(tag and (tag in values or not values) for tag, values in held):
                        writer.add(item)
        except (RuntimeError, ValueError) as error:
            message = tr("{file} is damaged ({why}). Get it again.")
            raise InputError(message, file=path.name, why=error) from error
        return _built(kept, tags, path.name)


def download(
    points: GeoSeries,
    tags: Tags,
    url: str | None,
    progress: ProgressCallback | None,
    record: Provenance,
) -> tuple[GeoSeries, float]:
    """Return the features around some points, and how many km around."""
    import osmnx

    west, south, east, north = points.to_crs(WGS84).total_bounds
    up = _REACH / 110.5
    across = up / np.cos(np.radians(max(abs(south), abs(north)) + up))
    box = (west - across, south - up, east + across, north + up)
    wanted = {key: values or True for key, values in _checked(tags).items()}
    return osmnx.features_from_bbox(box, wanted).geometry.rename("OpenStreetMap"), _REACH


def _built(path: Path, tags: Tags, origin: str) -> GeoSeries:
    import osmnx

    wanted: Any = {key: values or True for key, values in _checked(tags).items()}
    try:
        features = osmnx.features_from_xml(path, tags=wanted)
    except ValueError as error:
        message = tr("{file} holds nothing tagged {tags}. Check the tag, and the area covered.")
        raise InputError(message, file=origin, tags=write_tags(tags)) from error
    return GeoSeries(features.geometry.array, name=f"{origin} ({write_tags(tags)})")
