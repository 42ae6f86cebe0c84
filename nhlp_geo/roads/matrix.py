"""The table of distances, or of times, from each source of demand to each site."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Literal

import numpy as np
import pandas as pd

from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import cache, checks
from nhlp_geo.roads.earth import geodesics
from nhlp_geo.roads.lines import Floats, Ints
from nhlp_geo.roads.options import UNITS, RoadOptions
from nhlp_geo.roads.places import NO_LENGTH, Places, coinciding, read_both
from nhlp_geo.roads.readers.sources import Source, open_source
from nhlp_geo.roads.routing.trips import road_costs
from nhlp_geo.roads.snapping import Snaps

_BLOCK = 8000  # trips worked out at a time, which stay in the processor's cache
#: Gives the trips from some distinct sources to every distinct site.
_Rows = Callable[[Ints], Floats]


def distance_matrix(
    demand: Any,
    sites: Any,
    *,
    roads: Any = "download",
    metric: Literal["distance", "time"] = "distance",
    max_snap: float = 5,
    main_roads: bool = False,
    ferries: bool = False,
    speed: float | None = None,
    overpass_url: str | None = None,
    crs: Any = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Measure the trip by car from each source of demand to each site.

    A trip is a straight leg to the nearest road, the best route, and a straight leg to the site.

    Parameters
    ----------
    demand, sites
        Files or GeoDataFrames with an ``id``, of points or polygons in any CRS.
    roads
        A file (.graphml, .osm, .osm.gz, .osm.bz2, .osm.pbf, a saved Overpass reply or a line
        layer), an OSMnx graph, a GeoDataFrame of lines, ``"download"`` to ask OpenStreetMap,
        or ``"straight"`` for geodesics.
    metric
        ``"distance"`` for the shortest trips in km, ``"time"`` for the quickest in minutes.
    max_snap
        The longest leg allowed, in km.
    main_roads
        Keep only motorways to tertiary roads: a far smaller download, for distant places.
    ferries
        Let trips take car ferries.
    speed
        The km/h of the legs, of straight lines, and of roads with neither a speed nor a class.
        The default is 40.
    overpass_url
        The server to download from. The default is ``NHLP_GEO_OVERPASS_URL``, else OSMnx's.
        It is kept in the plan's summary, so put an address that holds a key in that variable.
    crs
        The CRS of roads, or places, that state none, such as ``"EPSG:2154"``.
    progress
        Called with a `Progress` as the work goes on.

    Returns
    -------
    pandas.DataFrame
        A row for each demand id and a column for each site id. ``attrs["unit"]`` is ``"km"``
        or ``"min"``.

    Raises
    ------
    InputError
        If an input is wrong, or places lie beyond `max_snap`.
    DownloadError
        If the server fails. Straight lines are never used instead.
    """
    options = RoadOptions(metric, max_snap, main_roads, ferries, speed)
    origins, destinations = places = read_both(demand, sites, crs)
    record = Provenance.of(origins.frame, destinations.frame)
    record.notes.clear()  # they stay with the places, whose figures may yet be changed
    for stale in ("roads", "overpass_url"):
        record.options.pop(stale, None)
    record.options.update(asdict(options))
    progress = progress or (lambda _: None)
    if isinstance(roads, str) and roads == "straight":
        rows = _straight(origins, destinations, options, record)
    else:
        source = open_source(roads, places, options, overpass_url, parse_crs(crs), record, progress)
        rows = _by_road(source, origins, destinations, record).__getitem__
    trips = _spread(rows, origins.spot, destinations.spot)
    progress(Progress("roads", tr("Distances are ready"), 1.0))
    table = pd.DataFrame(
        trips,
        index=pd.Index(origins.frame["id"], name="id"),
        columns=pd.Index(destinations.frame["id"]).rename(None),
        copy=False,
    )
    table.attrs["unit"] = UNITS[metric]
    return record.attach(table)


def _spread(rows: _Rows, sources: Ints, sites: Ints) -> Floats:
    """Fill the table, which is the only large array, from the trips between distinct places."""
    trips, order = np.empty((len(sources), len(sites))), np.argsort(sources)
    step = 2 * (_BLOCK // len(sites) + 1)  # even, since sources often come in pairs
    for first in range(0, len(order), step):
        block = order[first : first + step]
        spots, row = np.unique(sources[block], return_inverse=True)
        trips[block] = rows(spots).take(sites, axis=1).take(row, axis=0)
    return trips


def _straight(demand: Places, sites: Places, options: RoadOptions, record: Provenance) -> _Rows:
    record.options["roads"] = "straight"
    record.note("Trips are straight lines, which are shorter than the roads.")
    if options.metric == "time":
        say = record.warn if options.speed is None else record.note
        assumed = tr("Straight lines are travelled at {speed:g} km/h. Choose that with `speed`.")
        say(assumed, speed=options.fallback_speed)
    measure = geodesics(demand.lonlat, sites.lonlat)

    def rows(spots: Ints) -> Floats:
        metres = measure(spots)
        metres[metres < NO_LENGTH] = 0
        return metres * options.cost_per_metre

    return rows


def _by_road(source: Source, demand: Places, sites: Places, record: Provenance) -> Floats:
    """Return the trips between distinct places. A cached run checks and warns like the first."""

    def route() -> cache.Arrays:
        network, starts, ends, calls = source.join(demand, sites)
        trips = road_costs(network, starts, ends, source.key, source.progress)
        # Their line numbers become floats here, but only their legs are used afterwards.
        return {"starts": np.array(starts), "ends": np.array(ends), "trips": trips, "calls": calls}

    options = source.options
    # Whoever holds the roads in memory holds the table there too.
    key = None if source.in_memory else cache.key_of(source.key, demand.lonlat, sites.lonlat)
    entry = cache.cached("matrix", key, route)
    trips, starts, ends = entry["trips"], Snaps(*entry["starts"]), Snaps(*entry["ends"])
    checks.refuse_far((demand, starts), (sites, ends), source.name, options)
    for method, text, fields in json.loads(str(entry["calls"])):
        getattr(record, method)(text, **fields)
    checks.warn_of_cut_off((demand, starts), (sites, ends), record)
    checks.warn_of_detours(trips, demand, sites, options, record)
    trips += starts.leg[:, None] * options.cost_per_metre
    trips += ends.leg * options.cost_per_metre
    trips[coinciding(demand.lonlat, starts.leg, sites.lonlat, ends.leg)] = 0
    return trips
