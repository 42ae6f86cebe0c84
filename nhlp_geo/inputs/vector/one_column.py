"""Read positions from one column: WKT, WKB, GeoJSON, or a pair such as "48.85, 2.35"."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import MISSING, Floats, cell_text
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.locale import name_some, tr

_NUMBER = r"\d+(?:[.,]\d+)?"
# Degrees, perhaps with minutes, seconds and a side: 48°51'24"N. O is "ouest".
_ANGLE = (
    rf"([-+]?)({_NUMBER})(?:°\s*(?:({_NUMBER})['′’]\s*)?(?:({_NUMBER})(?:[\"″”]|''))?)?"
    r"\s?([NSEWO]?)"
)
_PAIR = re.compile(rf"(?:c?\(|\[)?\s*{_ANGLE}(?:\s*[,;/|]\s*|\s+){_ANGLE}\s*[)\]]?")
_PRECISE = re.compile(r"\d[.,]\d\d.*\d[.,]\d\d|°")
_NAMED = re.compile(r"geo|coord|position|locali|location|gps|point|lat.*l(on|ng)|lon.*lat|x_?y")
_HEX = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_FRANCE = (-5.5, 41), (10, 51.5)


def find_column(frame: pd.DataFrame) -> str | None:
    """Return the first column whose cells are shapes, or else pairs of coordinates."""
    pairs = []
    for header, column in frame.head(50).items():
        cells = [cell for cell in column if _text(cell)]
        if 2 * sum(_shape(cell) is not None for cell in cells) > len(cells):
            return str(header)
        texts = [text for text in map(_text, cells) if _PAIR.fullmatch(text)]
        named = bool(_NAMED.search(simplify(header)))
        sure = [t for t in texts if _PRECISE.search(t) or (named and re.search(r"[\s;]", t))]
        if 2 * len(sure) > len(cells):
            pairs.append((not named, str(header)))
    return min(pairs, key=lambda pair: pair[0])[1] if pairs else None


def read_column(table: Table, header: str, declared: CRS | None) -> tuple[Any, Any]:
    """Return a column's shapes, None where it is blank, and their CRS if that is plain."""
    cells = table.frame[header]
    if any(isinstance(cell, shapely.Geometry) for cell in cells):
        return [cell if isinstance(cell, shapely.Geometry) else None for cell in cells], None
    texts = [_text(cell) for cell in cells]
    first = next(filter(None, texts), "")
    if _PAIR.fullmatch(first):
        shapes, how = _points(texts, simplify(header), first)
        fault = tr(
            "{file}: column {column!r} holds no position in rows {bad}. Write latitude and "
            "longitude as in 48.85, 2.35."
        )
    else:
        shapes, how = np.array([_shape(cell) for cell in cells], object), ""
        fault = tr(
            "{file}: column {column!r} is not WKT in rows {bad}. Write shapes as in POINT (2.35 "
            "48.85). A spreadsheet cuts cells at 32,767 characters."
        )
    if len(bad := cells.index[shapely.is_missing(shapes) & np.array([*map(bool, texts)])]):
        raise InputError(fault, file=table.name, column=header, bad=name_some(bad))
    if len(codes := set(shapely.get_srid(shapes).tolist()) - {0, -1}) == 1:
        return shapely.set_srid(shapes, 0), f"EPSG:{codes.pop()}"
    xy, own = shapely.get_coordinates(shapes), None
    in_degrees = (np.abs(xy) <= 180).all() and (how or first[:1] == "{" or _in_france(xy))
    if in_degrees and (declared is None or not declared.is_geographic):
        own, how = WGS84, how or tr("longitude, latitude")
    if how:
        message = tr("{file}: column {header!r} gives the positions, read as {how}.")
        table.record.note(message, file=table.name, header=header, how=how)
    return shapes, own


def _text(cell: object) -> str:
    text = cell.hex() if isinstance(cell, bytes) else cell_text(cell)
    return "" if text.lower() in MISSING else text


def _shape(cell: object) -> Any:
    text = _text(cell)
    if text.startswith("{"):
        return shapely.from_geojson(text, on_invalid="ignore")
    if _HEX.fullmatch(text):
        return shapely.from_wkb(text, on_invalid="ignore")
    if coded := re.match(r"SRID=(\d{1,6});", text):
        return shapely.set_srid(_shape(text[coded.end() :]), int(coded[1]))
    return shapely.from_wkt(text, on_invalid="ignore") if text else None


def _angle(sign: str, *parts: str) -> float:
    *figures, side = parts
    size = sum(float(text.replace(",", ".")) / 60**i for i, text in enumerate(figures) if text)
    return -size if sign == "-" or side in ("S", "W", "O") else size


def _in_france(lonlat: Floats) -> bool:
    inside = ((lonlat >= _FRANCE[0]) & (lonlat <= _FRANCE[1])).all(axis=1)
    return bool(2 * inside.sum() > len(lonlat))


def _points(texts: list[str], key: str, first: str) -> tuple[Any, str]:
    """Read pairs, the latitude first unless the cells or their header show otherwise."""
    pairs = np.full((len(texts), 2), np.nan)
    for row, text in enumerate(texts):
        if found := _PAIR.fullmatch(text):
            pairs[row] = _angle(*found.groups()[:5]), _angle(*found.groups()[5:])
    read = np.isfinite(pairs).all(axis=1)
    how: str = tr("longitude, latitude")
    if np.median(np.abs(pairs[read])) > 180:
        how = "x, y"
    elif not _longitude_first(pairs[read], key, first):
        pairs, how = pairs[:, ::-1], tr("latitude, longitude")
    return np.where(read, shapely.points(pairs), None), how


def _longitude_first(pairs: Floats, key: str, first: str) -> bool:
    if first[-1] in "NSEWO":
        return first[-1] in "NS"
    if stated := re.search("(l(?:on|ng).*lat)|lat.*l(?:on|ng)|geo_?point", key):
        return bool(stated[1])
    if _in_france(pairs[:, ::-1]):
        return False
    as_xy = first.startswith(("c(", "[")) or re.search("x_?y", key)
    return bool(as_xy or _in_france(pairs) or (np.abs(pairs[:, 0]) > 90).all())
