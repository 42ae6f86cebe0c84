"""The table of distances, or of times, from each source of demand to each site."""

from dataclasses import asdict, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance, french_number
from nhlp_geo.roads import cache, checks
from nhlp_geo.roads.earth import geodesic
from nhlp_geo.roads.lines import Floats
from nhlp_geo.roads.options import UNITS, RoadOptions
from nhlp_geo.roads.places import Places, coinciding
from nhlp_geo.roads.readers.sources import Source, open_source, pack_remarks, unpack_remarks
from nhlp_geo.roads.reports import Report, reporter
from nhlp_geo.roads.routing.trips import road_costs
from nhlp_geo.roads.snapping import Snaps, snap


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
    origins, destinations = Places.read(demand, "demand"), Places.read(sites, "sites")
    record = Provenance.of(origins.frame, destinations.frame, roads)
    for stale in ("roads", "overpass_url"):
        record.options.pop(stale, None)
    record.options.update(asdict(options))
    report = reporter(progress, "roads")
    if isinstance(roads, str) and roads == "straight":
        trips = _straight(origins, destinations, options, record)
    else:
        both = np.concatenate([origins.lonlat, destinations.lonlat])
        source = open_source(
            roads, both, options, overpass_url=overpass_url, record=record, progress=progress
        )
        trips = _by_road(source, origins, destinations, record, report)
    report("Distances are ready", 1.0)
    table = pd.DataFrame(
        trips.take(origins.spot, axis=0).take(destinations.spot, axis=1),
        index=pd.Index(origins.frame["id"], name="id"),
        columns=pd.Index(destinations.frame["id"]).rename(None),
        copy=False,
    )
    table.attrs["unit"] = UNITS[metric]
    return record.attach(table)


def _straight(demand: Places, sites: Places, options: RoadOptions, record: Provenance) -> Floats:
    record.options["roads"] = "straight"
    record.note(
        "Trips are straight lines, which are shorter than the roads.",
        fr="Les trajets sont des lignes droites, plus courtes que les routes.",
    )
    if options.metric == "time":
        say = record.warn if options.speed is None else record.note
        speed = options.fallback_speed
        say(
            f"Straight lines are travelled at {speed:g} km/h. Choose that with speed (--speed).",
            fr=f"Les lignes droites sont parcourues à {french_number(speed)} km/h.",
        )
    trips = np.empty((len(demand.lonlat), len(sites.lonlat)))
    for row, start in enumerate(demand.lonlat):
        metres = geodesic(start, sites.lonlat)
        trips[row] = np.where(metres < 0.001, 0.0, metres) * options.cost_per_metre
    return trips


def _by_road(
    source: Source, demand: Places, sites: Places, record: Provenance, report: Report
) -> Floats:
    """Return the trips between distinct places. A cached run checks and warns like the first."""
    options = source.options
    key = cache.key_of(source.key, demand.lonlat, sites.lonlat)
    entry = cache.cached("matrix", key, lambda: _route(source, demand, sites, report))
    snaps = Snaps(*(entry[field.name] for field in fields(Snaps)))
    starts, ends = snaps.split(len(demand.lonlat))
    checks.refuse_far((demand, starts), (sites, ends), source.name, options)
    for remark in unpack_remarks(entry["remarks"]):
        (record.warn if remark.is_warning else record.note)(remark.english, fr=remark.french)
    checks.warn_of_cut_off((demand, starts), (sites, ends), record)
    trips: Floats = entry["trips"]
    checks.warn_of_detours(trips, demand, sites, options, record)
    trips += starts.leg[:, None] * options.cost_per_metre
    trips += ends.leg * options.cost_per_metre
    trips[coinciding(demand.lonlat, starts.leg, sites.lonlat, ends.leg)] = 0
    return trips


def _route(source: Source, demand: Places, sites: Places, report: Report) -> cache.Arrays:
    network, remarks = source.network(report)
    report("Joining the places to the roads", None)
    snaps = snap(network, np.concatenate([demand.lonlat, sites.lonlat]))
    starts, ends = snaps.split(len(demand.lonlat))
    checks.refuse_far((demand, starts), (sites, ends), source.name, source.options)
    trips = road_costs(network, starts, ends, source.key, report)
    return {**vars(snaps), "trips": trips, "remarks": pack_remarks(remarks)}
