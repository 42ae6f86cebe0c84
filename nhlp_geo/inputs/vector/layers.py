"""Read a layer: a GIS file, a table with coordinates or WKT, or a frame."""

import io
import json
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular import files
from nhlp_geo.inputs.tabular.cells import as_text, parse_numbers
from nhlp_geo.inputs.tabular.charsets import HOW_TO_DECODE, find_encoding
from nhlp_geo.inputs.tabular.columns import Columns, listed
from nhlp_geo.inputs.tabular.files import Content, Source, contents, how_to_pick, split_source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import SUFFIXES, Reading, open_table
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.locale import name_some, tr

_LAMBERT = "(l|lambert_?)93"
POSITION = {
    "geometry": "wkt|geom|the_geom|geometrie|wkt_geom|geometry_wkt",
    "longitude": "lon|long|lng|longitude_wgs84 (lon|longitude)_(gps|wgs_?84)",
    "latitude": "lat|latitude_wgs84 (lat|latitude)_(gps|wgs_?84)",
    "x": f"coord_x|x_coord|xcoord|x_lambert_?|easting|(coord(onnee)?_)?x_{_LAMBERT}(_m)?",
    "y": f"coord_y|y_coord|ycoord|y_lambert_?|northing|(coord(onnee)?_)?y_{_LAMBERT}(_m)?",
}
_JSON = (".geojson", ".json")
_GIS = (*_JSON, ".shp", ".gpkg", ".fgb", ".gml", ".kml", ".tab", ".mif")


def read_layer(source: Source, columns: Columns, reading: Reading, crs: CRS | None) -> Table:
    """Return a source's rows as a GeoDataFrame of our own, whose shapes are not yet checked."""
    if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name in source.columns:
        return _from_frame(reading.frame_name, source, reading)
    if not isinstance(source, pd.DataFrame):
        path, part = split_source(source, reading.role)
        frame = _read_gis(path, part, reading)
        if frame is not None:
            _record_files(path, reading)
            return _from_frame(path.name, frame, reading)
    return _from_table(open_table(source, reading).read(), columns, crs)


def _record_files(path: Path, reading: Reading) -> None:
    parts = sorted(path.iterdir()) if path.is_dir() else [path]
    if path.suffix.lower() == ".shp":
        parts += [path.with_suffix(".dbf"), path.with_suffix(".prj")]
    for file in filter(Path.is_file, parts):
        reading.record.add_file(reading.role, file)


def _from_frame(name: str, frame: gpd.GeoDataFrame, reading: Reading) -> Table:
    if not len(frame):
        raise InputError("{file} is empty. Check the layer, and any filter on it.", file=name)
    named = frame.index.name is not None and frame.index.name not in frame.columns
    copy = frame.reset_index(drop=not named).copy()
    copy.attrs = {}
    copy.index += 1
    if copy.active_geometry_name != "geometry":
        copy = copy.rename(columns={"geometry": "geometry_original"}).rename_geometry("geometry")
    return Table(name, copy, reading.record, reading.decimal)


def _read_gis(path: Path, part: str | None, reading: Reading) -> gpd.GeoDataFrame | None:
    """Read a GIS file; return None for a plain table."""
    if path.is_dir():
        return _read_gdal(path, str(path), part, reading)
    held = contents(path)
    if not held or held[0].member:
        held = [content for content in held if content.suffix in _GIS]
        if len(held) > 1:
            stems = [Path(content.member or "").stem for content in held]
            held, part = [held[stems.index(_pick(path, stems, part))]], None
        if not held:
            return None
    content = held[0]
    start = content.read(64)
    if start.startswith(b"PAR1"):
        try:
            return gpd.read_parquet(io.BytesIO(content.read()))
        except (ValueError, OSError):
            return None
    if start.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _read_json(path, _json_in_utf8(content, reading), reading)
    if content.suffix in SUFFIXES or not start:
        return None
    if content.member:
        return _read_gdal(path, f"/vsizip/{{{path.resolve()}}}/{content.member}", part, reading)
    if path.suffix.lower() == ".gz":
        return _read_gdal(path, content.read(), part, reading)
    with _plain_path(path) as plain:
        return _read_gdal(path, str(plain), part, reading)


@contextmanager
def _plain_path(path: Path) -> Iterator[Path]:
    """Yield the file, or a copy where pyogrio would split its path as it does a URL's."""
    if set(str(path)).isdisjoint("!;"):
        yield path
        return
    with files.explaining(path.name), TemporaryDirectory() as folder:
        for file in path.parent.iterdir():
            if file.stem == path.stem and file.is_file():
                shutil.copyfile(file, Path(folder, f"layer{file.suffix}"))
        yield Path(folder, f"layer{path.suffix}")


def _read_json(path: Path, text: bytes, reading: Reading) -> Any:
    frame = _read_gdal(path, text, None, reading)
    # GDAL skips without a word what is not marked as a feature.
    listed = 0
    if text.count(b'"geometry"') > len(frame):
        with suppress(ValueError, KeyError, TypeError):
            listed = len(json.loads(text)["features"])
    if listed > len(frame):
        message = tr(
            '{file}: only {count} of its {listed} features can be read. Give each "type": '
            '"Feature".'
        )
        raise InputError(message, file=path.name, count=len(frame), listed=listed)
    return frame


def _json_in_utf8(content: Content, reading: Reading) -> bytes:
    encoding = find_encoding(content, reading.encoding, reading.record)
    try:
        return content.read().decode(encoding).strip().encode()
    except UnicodeError as error:
        message = tr("{file} is not all in {encoding}. {remedy}")
        raise InputError(
            message, file=content.name, encoding=encoding, remedy=HOW_TO_DECODE
        ) from error


def _pick(path: Path, layers: list[str], part: str | None) -> str:
    if part in layers or (part is None and len(layers) == 1):
        return part or layers[0]
    if not layers:
        raise InputError("{file} holds no layer with a geometry. Check the file.", file=path.name)
    fault = tr("{file} has no layer {part!r}. It holds: {layers}. {remedy}")
    fault = fault if part else tr("{file} holds several layers: {layers}. {remedy}")
    remedy = how_to_pick(path, layers[0])
    raise InputError(fault, file=path.name, part=part, layers=name_some(layers), remedy=remedy)


def _describe(path: Path, data: str | bytes, part: str | None) -> tuple[int, Mapping[str, str]]:
    """Return a layer's position, since one in memory has no lasting name, and its format."""
    if isinstance(data, bytes) and data.startswith(b"{"):
        # Each question would parse the whole text again.
        return 0, {"driver": "GeoJSON", "fid_column": ""}
    layers = pyogrio.list_layers(data).tolist()
    name = _pick(path, [name for name, kind in layers if kind is not None], part)
    position = [name for name, _ in layers].index(name)
    return position, pyogrio.read_info(data, layer=position)


def _read_gdal(path: Path, data: str | bytes, part: str | None, reading: Reading) -> Any:
    try:
        with warnings.catch_warnings():
            # GDAL remarks on repeated ids and open rings, which our own checks name better.
            warnings.simplefilter("ignore")
            layer, info = _describe(path, data, part)
            legacy = info["driver"] == "ESRI Shapefile" and info["encoding"] != "UTF-8"
            frame = pyogrio.read_dataframe(
                data,
                layer=layer,
                fid_as_index=True,
                on_invalid="fix",
                encoding=reading.encoding if legacy else None,
            )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        detail = "" if isinstance(data, bytes) else f" ({error})"
        message = tr(
            "{file} cannot be read as a layer{detail}. Give a whole GeoJSON, GeoPackage or "
            "shapefile, or a table with coordinates."
        )
        raise InputError(message, file=path.name, detail=detail) from error
    if legacy:
        keep_options(reading.record, encoding=reading.encoding)
    # A GeoPackage keeps its key apart from the fields, and so does GeoJSON with its feature ids.
    keys = {simplify(column) for column in frame.columns}
    key = info["fid_column"] or ("fid" if info["driver"] == "GeoJSON" else None)
    wanted = simplify(key) == "id" or keys.isdisjoint({"id", "code", "name", "nom"})
    frame.index.name = key if wanted and reading.role != "communes" else None
    return frame


def _from_table(table: Table, columns: Columns, crs: CRS | None) -> Table:
    frame = table.frame
    header = list(frame.columns)
    frame = frame.loc[:, [bool(name) for name in header]]
    found = {name: columns.find(name, header, table.name) for name in POSITION}
    ways = [("geometry",), ("longitude", "latitude"), ("x", "y")]
    ways.sort(key=lambda way: columns.chosen.keys().isdisjoint(way))
    way = next((way for way in ways if all(found[name] for name in way)), None)
    if way is None:
        raise InputError(
            "{file} has no geometry. Its columns: {columns}. Add longitude and latitude, x and y, "
            "or WKT; or if a column has another header, {remedy}",
            file=table.name,
            columns=listed(header),
            remedy=columns.how_to_map("longitude"),
        )
    names = [str(found[name]) for name in way]
    own: Any = None
    if way == ("geometry",):
        shapes, own = _parse_shapes(table, names[0])
        frame = frame.drop(columns=names)
    else:
        if way[0] == "longitude":
            own = crs if crs is not None and crs.is_geographic else WGS84
        elif crs is None and all(re.search(_LAMBERT, simplify(name)) for name in names):
            own = "EPSG:2154"
        if own not in (None, WGS84):
            keep_options(table.record, crs=CRS(own).srs)
        if tuple(name.lower() for name in names) != way:
            lambert = tr(", in Lambert-93") if own == "EPSG:2154" else ""
            (first, second), (east, north) = names, way
            table.record.note(
                "{file}: {first!r} and {second!r} were read as {east} and {north}{lambert}.",
                file=table.name,
                first=first,
                second=second,
                east=east,
                north=north,
                lambert=lambert,
            )
        x, y = (_coordinate(table, name, degrees=own is not None) for name in names)
        shapes = np.where(np.isfinite(x + y), shapely.points(x, y), None)
        frame = frame.assign(**dict(zip(names, (x, y), strict=True)))
    frame = frame.rename(columns={"geometry": "geometry_original"})
    return replace(table, frame=gpd.GeoDataFrame(frame, geometry=shapes, crs=own))


def _coordinate(table: Table, column: str, *, degrees: bool) -> Any:
    if degrees:
        # Degrees never run to thousands, so either mark is the decimal one.
        cells = table.frame[column]
        values, bad = parse_numbers(cells, lambda i: "," if "," in cells.iloc[i] else ".")
        if not bad.any():
            return values
    return table.numbers(column).to_numpy()


def _parse_shapes(table: Table, column: str) -> tuple[Any, str | None]:
    cells = table.frame[column]
    if any(isinstance(cell, shapely.Geometry) for cell in cells):
        return [cell if isinstance(cell, shapely.Geometry) else None for cell in cells], None
    parts = as_text(cells).str.extract(r"(?s)^(?:SRID=(\d+);)?(.*)$")
    shapes = shapely.from_wkt(parts[1].to_numpy(object), on_invalid="ignore")
    if len(bad := parts.index[shapely.is_missing(shapes) & (parts[1] != "").to_numpy(bool)]):
        message = tr(
            "{file}: column {column!r} is not WKT in rows {bad}. Write shapes as in POINT (2.35 "
            "48.85). A spreadsheet cuts cells at 32,767 characters."
        )
        raise InputError(message, file=table.name, column=column, bad=name_some(bad))
    codes = parts[0].dropna().unique()
    return shapes, f"EPSG:{codes[0]}" if len(codes) == 1 else None
