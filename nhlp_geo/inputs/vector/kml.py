"""Read KML. GDAL's driver would blank the accents in the names of its fields, and split folders."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.files import Content, how_to_pick, parse_xml
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.locale import name_some, tr

# The ids that Google Earth, GDAL and ArcGIS give their placemarks.
_MADE_UP = re.compile(r"[0-9A-Fa-f]{16,}|.*\.\d+|ID_\d+")
_ROLE = re.compile(r"exclu|ecarte|interdit|concurren|competit|obligatoire|required")
_MULTI = {0: shapely.multipoints, 1: shapely.multilinestrings, 3: shapely.multipolygons}


def read_kml(content: Content, part: str | None, reading: Reading) -> GeoDataFrame:
    """Return the placemarks of one folder, or of all. Their fields are text, as `attrs` says."""
    try:
        marks = list(_placemarks(parse_xml(content.read()), ()))
        marks = _chosen(marks, content, part, reading)
        shapes = [_shape(mark) for _, mark in marks]
    except InputError:
        raise
    except (SyntaxError, ValueError, LookupError, RecursionError, shapely.GEOSException) as error:
        message = tr("{file} cannot be read as KML ({why}). Export it again.")
        raise InputError(message, file=content.name, why=error) from error
    frame = pd.DataFrame([_fields(mark) for _, mark in marks]).fillna("")
    keys = set(map(simplify, frame.columns))
    ids = [mark.get("id", "") for _, mark in marks]
    if "id" not in keys and all(ids) and not any(map(_MADE_UP.fullmatch, ids)):
        frame["id"] = ids
    for tag in ("name", "description"):
        texts = [(mark.findtext("{*}" + tag) or "").strip() for _, mark in marks]
        if any(texts):
            frame[f"placemark_{tag}" if tag in keys else tag] = texts
    folders = [path[-1] if path else "" for path, _ in marks]
    if len(names := list(dict.fromkeys(folders))) > 1:
        frame["folder"] = frame.get("folder", folders)
        said = tr(
            "{file}: the folders {folders} were read together. {remedy}",
            file=content.name,
            folders=name_some(names),
            remedy=how_to_pick(content.path, names[-1]),
        )
        if "role" not in keys and any(_ROLE.search(simplify(name)) for name in names):
            reading.record.warn(said + tr(" A folder's name gives no role: add a field 'role'."))
        else:
            reading.record.note(said)
    frame = frame.rename(columns={"geometry": "geometry_original"})
    layer = GeoDataFrame(frame, geometry=shapes, crs=WGS84)
    layer.attrs["text"] = True
    return layer


Mark = tuple[tuple[str, ...], Element]


def _placemarks(parent: Element, path: tuple[str, ...]) -> Iterator[Mark]:
    """Yield each placemark, with the names of the folders that hold it."""
    for child in parent:
        tag = child.tag.rpartition("}")[2]
        if tag == "Placemark":
            yield path, child
        elif tag in ("Document", "Folder"):
            yield from _placemarks(child, (*path, (child.findtext("{*}name") or "").strip()))


def _chosen(marks: list[Mark], content: Content, part: str | None, reading: Reading) -> list[Mark]:
    """Keep the folder that the user names, or else one that is named after this input."""
    if not marks:
        message = tr(
            "{file} holds no placemark. If it only links to a map online, export the map's data "
            "instead."
        )
        raise InputError(message, file=content.name)
    names = list(dict.fromkeys(name for path, _ in marks for name in path if name))
    if part is None:
        own = [name for name in names if simplify(name) in reading.prefer]
        if not own or all(own[0] in path for path, _ in marks):
            return marks
        part = own[0]
        reading.record.note(
            "Of the tables in {file}, {part!r} was read.", file=content.name, part=part
        )
    if part not in names:
        message = tr("{file} has no part named {part!r}. It holds: {parts}.")
        raise InputError(message, file=content.name, part=part, parts=name_some(names))
    return [(path, mark) for path, mark in marks if part in path]


def _fields(mark: Element) -> dict[str, str]:
    plain = {d.get("name", ""): d.findtext("{*}value") for d in mark.iterfind(".//{*}Data")}
    typed = {d.get("name", ""): d.text for d in mark.iterfind(".//{*}SimpleData")}
    return {name: (text or "").strip() for name, text in (plain | typed).items() if name}


def _vertices(element: Element) -> list[tuple[float, float]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates") or "")
    return [(float(x), float(y)) for x, y, *_ in (vertex.split(",") for vertex in text.split())]


def _shape(mark: Element) -> Any:
    parts = [shapely.Point(xy) for e in mark.iterfind(".//{*}Point") for xy in _vertices(e)]
    parts += [shapely.LineString(_vertices(e)) for e in mark.iterfind(".//{*}LineString")]
    for polygon in mark.iterfind(".//{*}Polygon"):
        outer, inner = (
            [_vertices(ring) for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs/{{*}}LinearRing")]
            for side in ("outer", "inner")
        )
        parts.append(shapely.Polygon(outer[0], inner))
    if len(parts) < 2:
        return parts[0] if parts else None
    kinds = set(shapely.get_type_id(parts).tolist())
    return (_MULTI[kinds.pop()] if len(kinds) == 1 else shapely.geometrycollections)(parts)
