"""Read a layer: a GIS file, a table with coordinates or WKT, or a frame."""

import io
import json
import re
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular import files
from nhlp_geo.inputs.tabular.charsets import HOW_TO_DECODE, find_encoding
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Content, Source, contents, how_to_pick, split_source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import SUFFIXES, Reading, Sheet, open_table
from nhlp_geo.inputs.vector.kml import read_kml
from nhlp_geo.inputs.vector.positions import POSITION, with_shapes
from nhlp_geo.locale import name_some, tr

__all__ = ["POSITION", "read_fields", "read_gis", "read_layer"]

_THOUSANDS = re.compile(
    r"\b[kM] ?(€|(?i:eur))|\bK€|(?i:milli(er|on)s d.(euros|€)|thousands of euros)"
)
_BYTES = "latin1"
_JSON = (".geojson", ".json")
_GIS = (*_JSON, ".shp", ".gpkg", ".fgb", ".gml", ".kml", ".tab", ".mif")


def read_layer(
    source: Source,
    columns: Columns,
    reading: Reading,
    crs: CRS | None,
    adapt: Callable[[Table], Table] | None = None,
) -> Table:
    """Return a source's rows as a GeoDataFrame of our own, whose shapes are not yet checked.

    `adapt` is given the rows as they were found. If it adds the shapes, no others are sought.
    """
    table = _rows(source, reading)
    table = adapt(table) if adapt else table
    return table if isinstance(table.frame, gpd.GeoDataFrame) else with_shapes(table, columns, crs)


def _rows(source: Source, reading: Reading) -> Table:
    if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name in source.columns:
        return _from_frame(reading.frame_name, source, reading)
    if not isinstance(source, pd.DataFrame):
        path, part = split_source(source, reading.role)
        frame = read_gis(path, part, reading)
        if frame is not None:
            _record_files(path, reading)
            return replace(_from_frame(path.name, frame, reading), typed="text" not in frame.attrs)
    sheet = open_table(source, reading)
    if scale := _THOUSANDS.search(sheet.title):
        message = tr(
            "{file}: its title says {unit!r}, but amounts are read as plain euros. Convert them, "
            "and correct the title."
        )
        reading.record.warn(message, file=sheet.name, unit=scale[0])
    return sheet.read()


def read_fields(source: Source, reading: Reading) -> Sheet:
    """Open a table, or the fields of a GIS file, whether or not it has shapes."""
    if not isinstance(source, pd.DataFrame):
        path, part = split_source(source, reading.role)
        held = [content.suffix for content in contents(path)]
        if {".gpkg", ".shp", ".dbf", ".fgb", ".geojson"}.intersection(held):
            with _plain_path(path) as plain:
                frame = _read_gdal(path, str(plain), part, reading, shapes=False)
            _record_files(path, reading)
            return replace(open_table(frame.reset_index(drop=True), reading), name=path.name)
    return open_table(source, reading)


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


def read_gis(path: Path, part: str | None, reading: Reading) -> gpd.GeoDataFrame | None:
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
    if content.suffix == ".kml":
        return read_kml(content, part, reading)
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


def _describe(
    path: Path, data: str | bytes, part: str | None, *, shapes: bool
) -> tuple[int, Mapping[str, str]]:
    """Return a layer's position, since one in memory has no lasting name, and its format."""
    if isinstance(data, bytes) and data.startswith(b"{"):
        # Each question would parse the whole text again.
        return 0, {"driver": "GeoJSON", "fid_column": ""}
    layers = pyogrio.list_layers(data).tolist()
    name = _pick(path, [name for name, kind in layers if kind or not shapes], part)
    position = [name for name, _ in layers].index(name)
    try:
        return position, pyogrio.read_info(data, layer=position)
    except UnicodeDecodeError as error:
        if error.end < len(error.object):
            raise
        # A shapefile has cut a name in the middle of a letter.
        return position, {"driver": "ESRI Shapefile", "fid_column": "", "encoding": _BYTES}


def _from_bytes(text: object) -> object:
    return text.encode(_BYTES).decode(errors="replace") if isinstance(text, str) else text


def _read_gdal(
    path: Path, data: str | bytes, part: str | None, reading: Reading, *, shapes: bool = True
) -> Any:
    try:
        with warnings.catch_warnings():
            # GDAL remarks on repeated ids and open rings, which our own checks name better.
            warnings.simplefilter("ignore")
            layer, info = _describe(path, data, part, shapes=shapes)
            raw = info.get("encoding") == _BYTES
            legacy = info["driver"] == "ESRI Shapefile" and info["encoding"] != "UTF-8"
            frame = pyogrio.read_dataframe(
                data,
                layer=layer,
                fid_as_index=True,
                on_invalid="fix",
                read_geometry=shapes,
                encoding=_BYTES if raw else reading.encoding if legacy else None,
            )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        detail = "" if isinstance(data, bytes) else f" ({error})"
        message = tr(
            "{file} cannot be read as a layer{detail}. Give a whole GeoJSON, GeoPackage or "
            "shapefile, or a table with coordinates."
        )
        raise InputError(message, file=path.name, detail=detail) from error
    if raw:
        for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]].difference(
            ["geometry"]
        ):
            frame[name] = frame[name].map(_from_bytes)
        frame = frame.rename(columns=_from_bytes)
    elif legacy:
        keep_options(reading.record, encoding=reading.encoding)
    # A GeoPackage keeps its key apart from the fields, and so does GeoJSON with its feature ids.
    keys = {simplify(column) for column in frame.columns}
    key = info["fid_column"] or ("fid" if info["driver"] == "GeoJSON" else None)
    wanted = simplify(key) == "id" or keys.isdisjoint({"id", "code", "name", "nom"})
    frame.index.name = key if wanted and reading.role != "communes" else None
    return frame
