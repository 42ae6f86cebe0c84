"""Find the positions in a table: two columns of coordinates, or one of shapes or pairs."""

import re
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import parse_numbers
from nhlp_geo.inputs.tabular.columns import Columns, listed
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.one_column import find_column, read_column
from nhlp_geo.locale import tr

_LAMBERT = "(l|lambert_?)93"
POSITION = {
    "geometry": "wkt|geom|the_geom|geometrie|wkt_geom|geometry_wkt",
    "longitude": "lon|long|lng|longitude_wgs84 (lon|longitude)_(gps|wgs_?84)",
    "latitude": "lat|latitude_wgs84 (lat|latitude)_(gps|wgs_?84)",
    "x": f"coord_x|x_coord|xcoord|x_lambert_?|easting|(coord(onnee)?_)?x_{_LAMBERT}(_m)?",
    "y": f"coord_y|y_coord|ycoord|y_lambert_?|northing|(coord(onnee)?_)?y_{_LAMBERT}(_m)?",
}


def with_shapes(table: Table, columns: Columns, crs: CRS | None) -> Table:
    """Return a table as a GeoDataFrame, with the shapes that its columns give."""
    frame = table.frame
    header = list(frame.columns)
    frame = frame.loc[:, [bool(name) for name in header]]
    found = {name: columns.find(name, header, table.name) for name in POSITION}
    ways = [("geometry",), ("longitude", "latitude"), ("x", "y")]
    ways.sort(key=lambda way: columns.chosen.keys().isdisjoint(way))
    way = next((way for way in ways if all(found[name] for name in way)), None)
    if way is None and (single := find_column(frame)):
        way, found["geometry"] = ("geometry",), single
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
        shapes, own = read_column(table, names[0], crs)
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
