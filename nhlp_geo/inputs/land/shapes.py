"""Layers of any shapes, and planes on which to measure them in metres."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray
from pyproj import CRS, Proj

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import PART, Source, split_source
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import WGS84, parse_crs, settle_crs
from nhlp_geo.inputs.vector.layers import POSITION, read_layer
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

Shapes = NDArray[np.object_]
_ZONE = 10  # degrees, within which a local projection keeps lengths to 0.1 %
_FAITHFUL = 0.005  # Lambert-93 stretches Corsica by 0.3 %


def read_shapes(source: Source, role: str, record: Provenance, crs: Any) -> GeoSeries:
    """Return a layer's single points, lines and polygons, perhaps invalid, under its name."""
    wanted, declared = Columns(None, POSITION, any_unit=True), parse_crs(crs)
    record.absorb(Provenance.of(source))
    record.in_memory |= isinstance(source, pd.DataFrame)
    table = read_layer(source, wanted, Reading(role, wanted.known, record), declared)
    shapes = table.frame.geometry
    absent = ~np.isfinite(shapes.bounds.to_numpy()).all(axis=1)
    if absent.all():
        raise InputError("{file} holds no layer with a geometry. Check the file.", file=table.name)
    if absent.any():
        message = tr("{file}: rows {rows} have no geometry, and were left out.")
        record.warn(message, file=table.name, rows=name_some(shapes.index[absent]))
    shapes = shapes[~absent]
    settled = settle_crs(shapes, declared, table.name, list(map(str, shapes.index)), record)
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shapes.array)))
    return GeoSeries(parts, crs=settled, name=table.name)


def recorded_path(source: Source, role: str) -> str:
    """Write a file as a study would, with its layer."""
    path, part = split_source(source, role)
    return f"{path.resolve()}{PART + part if part else ''}"


def planes(shapes: GeoSeries) -> Iterator[tuple[NDArray[np.intp], CRS]]:
    """Yield the positions of some shapes, and a CRS in which their metres are true.

    That is the layer's own where it serves, so that areas are those of the user's GIS.
    """
    crs = shapes.crs
    corners = GeoSeries.from_xy(*shapes.bounds.to_numpy()[:, :2].T, crs=crs).to_crs(WGS84)
    lonlat = shapely.get_coordinates(corners.array)
    if crs.is_projected and crs.axis_info[0].unit_name == "metre":
        factors = Proj(crs).get_factors(*lonlat.T)
        scales = np.array([factors.meridional_scale, factors.parallel_scale])
        if (np.abs(scales - 1) < _FAITHFUL).all():
            yield np.arange(len(shapes)), crs
            return
    zones = pd.DataFrame(lonlat // _ZONE).groupby([0, 1]).indices
    for at in zones.values():
        lon, lat = np.median(lonlat[at], axis=0)
        yield at, CRS(proj="laea", lon_0=lon, lat_0=lat, datum="WGS84")


def projected(shapes: GeoSeries, crs: CRS) -> Shapes:
    """Return shapes on a plane. Those that it cannot hold become None."""
    moved = np.array(shapes.to_crs(crs).array, dtype=object)
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = None
    return moved
