"""Layers as GeoJSON and in a GeoPackage, whatever columns the user brought."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from nhlp_geo.outputs.values import json_value


def write_geojson(path: Path, layer: GeoDataFrame, name: str | None = None) -> None:
    """Write RFC 7946: WGS 84, outer rings anticlockwise, no `crs` member."""
    frame = _storable(layer).to_crs(4326)
    write_layer(path, frame, layer=name, driver="GeoJSON", layer_options={"RFC7946": "YES"})


def write_geopackage(path: Path, layers: Mapping[str, GeoDataFrame]) -> None:
    """Write the layers in their own CRS, in a version that older QGIS opens without complaint."""
    for name, layer in layers.items():
        frame = _storable(layer)
        taken = {column.casefold() for column in frame.columns}
        options = {"FID": _free("fid", taken), "GEOMETRY_NAME": _free("geom", taken)}
        write_layer(
            path, frame, layer=name, layer_options=options, dataset_options={"VERSION": "1.2"}
        )


def write_layer(path: Path, frame: pd.DataFrame, **options: object) -> None:
    """Write a table with GDAL, whose failures are those of any file."""
    try:
        pyogrio.write_dataframe(frame, path, **options)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from error


def _storable(layer: GeoDataFrame) -> GeoDataFrame:
    """Return the layer with plain columns, whose names differ even where case is ignored."""
    others = [name for name in layer.columns if name != layer.geometry.name]
    # Lower-case names go first, so that the contract's columns keep theirs.
    taken, renamed = {"geometry"}, {}
    for name in sorted(others, key=lambda name: not str(name).islower()):
        renamed[name] = _free(str(name) or "column", taken)
        taken.add(renamed[name].casefold())
    columns = {renamed[name]: _plain(layer[name]).array for name in others}
    return GeoDataFrame(columns, geometry=layer.geometry.array, crs=layer.crs)


def _free(name: str, taken: set[str]) -> str:
    while name.casefold() in taken:
        name += "_"
    return name


def _plain(column: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(column):
        numbers = column.astype(float)
        return numbers.where(numbers.abs() != float("inf"))
    if column.dtype.kind in "bi" or isinstance(column.dtype, pd.StringDtype):
        return column
    values = [json_value(value) for value in column]
    kinds = {type(value) for value in values} - {type(None)}
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean")
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pd.Series(values, dtype="Int64")
    if kinds in ({float}, {int, float}):
        return pd.Series(values, dtype=float)
    texts = [
        value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)
        for value in values
    ]
    return pd.Series(texts, dtype=object)
