"""Download the roads around the places, from Overpass a tile at a time or as extracts."""

import json
import time
import zlib
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import shapely

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.download.overpass import Overpass, TooHeavyError, query_settings, without_login
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.roads import cache
from nhlp_geo.roads.earth import centre_of, from_plane, to_plane
from nhlp_geo.roads.lines import Floats, Lines, note
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags
from nhlp_geo.roads.readers.extracts import FRESH_DAYS, download_extracts
from nhlp_geo.roads.readers.osm import read_replies

_MARGIN = 5000.0  # metres at least, for the trips that leave the area and come back
_MARGIN_SHARE = 0.02  # of the perimeter at least, since longer trips stray further
# In km², by `main_roads`: what is asked of the public server unless it is named, and of any.
_FAIR_AREA, _LARGEST_AREA = {False: 450, True: 20_000}, {False: 30_000, True: 150_000}
_MOST_SPLITS = 2  # times that a tile is cut in four
_FAILURE = tr(
    "The roads could not be downloaded: the Overpass server {host} {problem}. Get a local "
    "extract (.osm.pbf) of your region from https://download.geofabrik.de/ and give it as "
    "`roads`. Or try later, with `main_roads`, or with another server as `overpass_url`."
)


def download(
    lonlat: Floats, options: RoadOptions, url: str | None, progress: ProgressCallback
) -> tuple[str, list[Any], Callable[[], Lines]]:
    """Return the roads' name, the content that identifies them, and the way to read them."""
    from osmnx import settings

    server = Overpass.at(url, progress, _FAILURE)
    area, centre = _area(lonlat, options)
    km2 = area.area / 1e6
    by_extract = not server.chosen and km2 > _FAIR_AREA[options.main_roads]
    if not km2 <= _LARGEST_AREA[options.main_roads or by_extract]:
        raise InputError(
            "The places and their margin cover {area:,.0f} km², too much to ask of a shared "
            "server. Check that none is misplaced. Then give an extract (.osm.pbf) from "
            "https://download.geofabrik.de/ as `roads`{other}.",
            area=km2,
            other="" if options.main_roads or by_extract else tr(", or set `main_roads`"),
        )
    if by_extract:
        around = shapely.transform(area, lambda xy: from_plane(xy, centre))
        return download_extracts(lonlat, around, options, progress)
    low, high = np.reshape(area.bounds, (2, 2))
    largest = settings.max_query_area_size
    counts = np.ceil((high - low) / largest**0.5).astype(int) if area.area > largest else (1, 1)
    entries = _replies(server, _cut(area, *counts), centre, options)
    oldest = datetime.fromtimestamp(min(float(entry["time"]) for entry in entries), UTC)
    name, bodies = tr("the downloaded area"), [entry["body"] for entry in entries]
    origin = note(
        "The roads were downloaded from {host} on {day}.", host=server.host, day=str(oldest.date())
    )

    def read() -> Lines:
        lines = read_replies((json.loads(zlib.decompress(b.data)) for b in bodies), name, options)
        return replace(lines, remarks=(*lines.remarks, origin))

    return name, [origin, *bodies], read


def _replies(
    server: Overpass, tiles: Any, centre: Floats, options: RoadOptions
) -> list[cache.Arrays]:
    """Get each tile from the cache, or else from the server. A failed run resumes at its tile."""
    waiting = [(tile, 0) for tile in tiles]
    entries: list[cache.Arrays] = []
    unsaved, found_roads = {}, False
    while waiting:
        done, parts = len(entries), len(entries) + len(waiting)
        tile, splits = waiting.pop(0)
        question = f"{query_settings()};{_question(tile, centre, options)}"
        key = cache.key_of(without_login(server.url), question)
        entry = cache.load("reply", key)
        if entry is None or time.time() - float(entry["time"]) > FRESH_DAYS * 86_400:
            part = tr("Downloading roads, part {part} of {parts}", part=done + 1, parts=parts)
            server.progress(Progress("download", part, done / parts))
            entry = unsaved[key] = {"time": np.array(time.time())}
            try:
                body = server.ask(question)
                found_roads |= b'"way"' in body
                entry["body"] = np.frombuffer(zlib.compress(body, 1), dtype=np.uint8)
            except TooHeavyError:
                if splits == _MOST_SPLITS:
                    raise
        else:
            found_roads = True
        # An empty tile may be sea. But if all are, the server may be at fault: keep none.
        while found_roads and unsaved:
            cache.store("reply", *unsaved.popitem())
        if "body" in entry:
            entries.append(entry)
        else:  # it was too heavy, which the cache remembers too
            waiting[:0] = [(quarter, splits + 1) for quarter in _cut(tile, 2, 2)]
    return entries


def _area(lonlat: Floats, options: RoadOptions) -> tuple[shapely.Polygon, Floats]:
    """Return the places' convex hull with a margin, and the centre of the plane that it is in."""
    # Neither the places' order nor a shift of some metres should call for another download.
    lonlat = np.unique(lonlat.round(4), axis=0)
    centre = centre_of(lonlat)
    hull = shapely.multipoints(to_plane(lonlat, centre)).convex_hull
    margin = max(_MARGIN, 1000 * options.max_snap, _MARGIN_SHARE * hull.length)
    return hull.buffer(margin, quad_segs=2), centre


def _cut(area: shapely.Polygon, columns: int, rows: int) -> Any:
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1))
    tiles = shapely.intersection(shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:]), area)
    return tiles[shapely.area(tiles) > 0]


def _question(tile: shapely.Polygon, centre: Floats, options: RoadOptions) -> str:
    """Ask by class alone. Access is judged afterwards, by the same rules as for an extract."""
    classes = "|".join(tags.MAIN_CLASS_SPEEDS if options.main_roads else tags.CLASS_SPEEDS)
    filters = [f'["highway"~"^({classes})$"]["service"!~"^(driveway|parking_aisle)$"]']
    if options.ferries:
        filters.append('["route"="ferry"]')
    corners = from_plane(shapely.get_coordinates(tile), centre)
    ring = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in corners)
    ways = "".join(f'way{wanted}(poly:"{ring}");' for wanted in filters)
    return f"({ways});(._;>;);out;"
