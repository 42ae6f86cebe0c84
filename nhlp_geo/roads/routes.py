"""The lines that trips follow, to draw flows along the roads."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import ArrayLike

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads.earth import from_plane, geodesic, to_plane
from nhlp_geo.roads.lines import Ints
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.places import read_both, same_place
from nhlp_geo.roads.readers.sources import open_source
from nhlp_geo.roads.routing.paths import trace


def route_lines(
    demand: Any,
    sites: Any,
    pairs: ArrayLike,
    *,
    roads: Any = "download",
    overpass_url: str | None = None,
    crs: Any = None,
    progress: ProgressCallback | None = None,
    **choices: Any,
) -> GeoSeries:
    """Draw the trips that `distance_matrix` measures, legs included.

    Parameters
    ----------
    demand, sites
        As given to `distance_matrix`. With all the same places, a download is not repeated.
    pairs
        For each trip, the position of a row of `demand` and that of a row of `sites`.
    roads, overpass_url, crs, progress, choices
        The options of `distance_matrix`, whose warnings are not given again.

    Returns
    -------
    geopandas.GeoSeries
        A LineString for each pair, in the CRS of the sites. That from a place to itself has two
        points and no length.
    """
    options = RoadOptions(**choices)
    origins, destinations = places = read_both(demand, sites, crs)
    rows = _checked_pairs(pairs, len(origins.spot), len(destinations.spot))
    spots = np.column_stack([origins.spot[rows[:, 0]], destinations.spot[rows[:, 1]]])
    spots, trip = np.unique(spots, axis=0, return_inverse=True)
    start, end = origins.lonlat[spots[:, 0]], destinations.lonlat[spots[:, 1]]
    lines = shapely.linestrings(np.stack([start, end], axis=1))
    if len(rows) and not (isinstance(roads, str) and roads == "straight"):
        progress = progress or (lambda _: None)
        source = open_source(
            roads, places, options, overpass_url, parse_crs(crs), Provenance(), progress
        )
        network, starts, ends, _ = source.join(*places)
        progress(Progress("roads", tr("Drawing the routes")))
        legs = starts.leg[spots[:, 0]] + ends.leg[spots[:, 1]]
        apart = ~same_place(geodesic(start, end), legs)
        lines[~apart] = shapely.linestrings(np.stack([end, end], axis=1)[~apart])
        if apart.any():
            from_xy, to_xy = (to_plane(p[apart], network.centre) for p in (start, end))
            planar = trace(network, starts, ends, spots[apart], from_xy, to_xy)
            lines[apart] = shapely.transform(planar, lambda xy: from_plane(xy, network.centre))
    drawn = GeoSeries(lines, crs=4326).to_crs(destinations.frame.crs)
    return drawn.take(trip.ravel()).reset_index(drop=True)


def _checked_pairs(pairs: Any, demand_rows: int, site_rows: int) -> Ints:
    try:
        rows = np.asarray(pairs if hasattr(pairs, "shape") else list(pairs))
    except (TypeError, ValueError):
        rows = np.array([None])
    if rows.size == 0:
        return np.empty((0, 2), dtype=np.int64)
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind not in "iu":
        raise InputError("pairs must list (demand row, site row), as positions counted from 0.")
    if (outside := ((rows < 0) | (rows >= (demand_rows, site_rows))).any(axis=1)).any():
        message = tr("pairs holds {pair}, beyond {rows} sources and {sites} sites counted from 0.")
        pair = tuple(rows[outside][0].tolist())
        raise InputError(message, pair=pair, rows=demand_rows, sites=site_rows)
    return rows.astype(np.int64)
