"""Each place's distance to the nearest station, school or other feature."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.land.osm_features import Tags, download, from_extract, parse_tags, write_tags
from nhlp_geo.inputs.land.shapes import planes, projected, read_shapes, recorded_path
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.files import Source, split_source
from nhlp_geo.inputs.vector.shapes import anchor_points
from nhlp_geo.locale import tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance

_AS_TEXT = re.compile(r"(?:(.+)\|)?([A-Za-z_][\w:]+:[^\\/.|]+)")
_EXTRACTS = (".osm", ".pbf", ".osm.bz2", ".osm.gz")
_TAKEN = frozenset(
    "id code name geometry price cost role capacity min_dwellings fixed_cost commune "  # noqa: SIM905
    "commune_name households demand purchasing_power income".split()
)
_FAR_KM = 50


def add_nearness(
    places: GeoDataFrame,
    features: Source | Tags,
    *,
    name: str,
    tags: Tags | None = None,
    crs: Any = None,
    overpass_url: str | None = None,
    progress: ProgressCallback | None = None,
) -> GeoDataFrame:
    """Add each place's distance to the nearest feature, in km as the crow flies.

    Parameters
    ----------
    places
        Sites or communes. Each is measured from the point from which it is routed.
    features
        A layer of points, lines or polygons, as a path or a frame; an OpenStreetMap extract, with
        `tags`; or tags alone, such as ``{"railway": "station"}``, which are downloaded.
    name
        The new column.
    tags
        As OSMnx takes them: for each key a value, a list of values, or True for any.
    crs
        Of a layer that states none.
    overpass_url, progress
        As in `distance_matrix`.

    Returns
    -------
    GeoDataFrame
        A copy with the column, to use as a utility's attribute or as a term of a fit.
    """
    located = isinstance(places, GeoDataFrame) and len(places) and places.crs is not None
    if not located or not np.isfinite(places.bounds.to_numpy()).all():
        raise InputError("Give the places as read_sites or read_communes returns them.")
    if not isinstance(name, str) or not name.strip() or name in _TAKEN:
        message = tr("{name!r} cannot name a column of `near`. Choose another, such as station.")
        raise InputError(message, name=name)
    record, points = Provenance.of(places), anchor_points(places)
    source: Any = features
    if isinstance(features, Mapping):
        source, tags = None, features
    elif isinstance(features, str) and (parts := _AS_TEXT.fullmatch(features)):
        source, tags = parts[1], parse_tags(parts[2])
    written = [] if source is None or isinstance(source, pd.DataFrame) else [source]
    written = [recorded_path(file, "near") for file in written]
    is_extract = any(file.lower().endswith(_EXTRACTS) for file in written)
    if source is not None and is_extract != (tags is not None):
        raise InputError(
            "An OpenStreetMap extract needs tags, and no other layer takes any. Write, for "
            "example, `near=station=region.osm.pbf|railway:station`."
        )
    reach = np.inf
    if tags is None:
        shapes = read_shapes(source, "near", record, crs)
    else:
        written.append(write_tags(tags))
        record.credit("OpenStreetMap")
        if source is None:
            shapes, reach = download(points, tags, overpass_url, progress, record)
        else:
            record.add_file("near", path := split_source(source, "near")[0])
            shapes = from_extract(path, tags)
    km = _to_nearest(points, shapes)
    if name in places:
        record.warn("The column {name!r} was there already, and is replaced.", name=name)
    _describe(record, name, km, shapes, reach)
    if written:
        record.options["near"] = {**record.options.get("near", {}), name: "|".join(written)}
    result = places.copy()
    result[name] = km
    return record.attach(result)


def _to_nearest(points: GeoSeries, shapes: GeoSeries) -> Floats:
    km = np.full(len(points), np.nan)
    for at, crs in planes(points):
        tree = shapely.STRtree(projected(shapes, crs))
        (found, _), metres = tree.query_nearest(
            projected(points.iloc[at], crs), return_distance=True, all_matches=False
        )
        km[at[found]] = metres / 1000
    return km.round(3)


def _describe(record: Provenance, name: str, km: Floats, shapes: GeoSeries, reach: float) -> None:
    record.note(
        "Column {name!r} is the distance in a straight line to the nearest feature of {file}: "
        "{least:,.1f} to {most:,.1f} km.",
        name=name,
        file=shapes.name,
        least=km.min(),
        most=km.max(),
    )
    if not km.min() <= _FAR_KM:
        record.warn(
            "{file} lies over {km} km from every place. Check its CRS, and that it covers the "
            "study.",
            file=shapes.name,
            km=_FAR_KM,
        )
    elif km.max() > reach:
        record.warn(
            "Features were downloaded up to {km:g} km around the places, so a {name!r} above that "
            "may be too high. Give a wider extract or layer.",
            km=reach,
            name=name,
        )
