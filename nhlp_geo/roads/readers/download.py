"""Download the roads around the places, a tile at a time."""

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
from nhlp_geo.inputs.download.overpass import Overpass, query_settings, without_login
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.roads import cache
from nhlp_geo.roads.earth import centre_of, from_plane, to_plane
from nhlp_geo.roads.lines import Floats, Lines, note
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags
from nhlp_geo.roads.readers.osm import read_replies

FRESH_DAYS = 90  # for which a tile is reused: roads change slowly
_MARGIN = 5000.0  # metres at least, for the trips that leave the area and come back
_MARGIN_SHARE = 0.02  # of the perimeter at least, since longer trips stray further
_LARGEST_AREA = {False: 30_000, True: 150_000}  # km², by `main_roads`
_FAILURE = tr(
    "The roads could not be downloaded: the Overpass server {host} {problem}. Get a local "
    "extract (.osm.pbf) of your region from https://download.geofabrik.de/ and give it as "
    "`roads`. Or try later, with `main_roads`, or with another server as `overpass_url`."
)


def download(
    lonlat: Floats, options: RoadOptions, url: str | None, progress: ProgressCallback
) -> tuple[str, list[Any], Callable[[], Lines]]:
    """Get each tile from the cache, or else from the server. A failed run resumes at its tile.

    Returns the roads' name, the content that identifies them, and the way to read them.
    """
    from osmnx import settings

    server = Overpass.at(url, progress, _FAILURE)
    tiles = _tiles(lonlat, options, settings.max_query_area_size)
    entries, unsaved, found_roads = [], {}, False
    for done, tile in enumerate(tiles):
        question = f"{query_settings()};{_question(tile, options)}"
        key = cache.key_of(without_login(server.url), question)
        entry = cache.load("reply", key)
        if entry is None or time.time() - float(entry["time"]) > FRESH_DAYS * 86_400:
            part = tr("Downloading roads, part {part} of {parts}", part=done + 1, parts=len(tiles))
            progress(Progress("download", part, done / len(tiles)))
            body = server.ask(question)
            found_roads |= b'"way"' in body
            packed = np.frombuffer(zlib.compress(body, 1), dtype=np.uint8)
            entry = unsaved[key] = {"body": packed, "time": np.array(time.time())}
        else:
            found_roads = True
        # An empty tile may be sea. But if all are, the server may be at fault: keep none.
        while found_roads and unsaved:
            cache.store("reply", *unsaved.popitem())
        entries.append(entry)
    oldest = datetime.fromtimestamp(min(float(entry["time"]) for entry in entries), UTC)
    name, bodies = tr("the downloaded area"), [entry["body"] for entry in entries]
    origin = note(
        "The roads were downloaded from {host} on {day}.", host=server.host, day=str(oldest.date())
    )

    def read() -> Lines:
        lines = read_replies((json.loads(zlib.decompress(b.data)) for b in bodies), name, options)
        return replace(lines, remarks=(*lines.remarks, origin))

    return name, [origin, *bodies], read


def _tiles(lonlat: Floats, options: RoadOptions, largest: float) -> Any:
    """Cut the places' convex hull, with a margin, into polygons of at most `largest` m²."""
    # Neither the places' order nor a shift of some metres should call for another download.
    lonlat = np.unique(lonlat.round(4), axis=0)
    centre = centre_of(lonlat)
    hull = shapely.multipoints(to_plane(lonlat, centre)).convex_hull
    area = hull.buffer(
        max(_MARGIN, 1000 * options.max_snap, _MARGIN_SHARE * hull.length), quad_segs=2
    )
    if not area.area / 1e6 <= _LARGEST_AREA[options.main_roads]:
        raise InputError(
            "The places and their margin cover {area:,.0f} km², too much to ask of a shared "
            "server. Check that none is misplaced. Then give an extract (.osm.pbf) from "
            "https://download.geofabrik.de/ as `roads`{other}.",
            area=area.area / 1e6,
            other="" if options.main_roads else tr(", or set `main_roads`"),
        )
    low, high = np.reshape(area.bounds, (2, 2))
    counts = np.ceil((high - low) / largest**0.5).astype(int) if area.area > largest else (1, 1)
    x, y = np.meshgrid(*(np.linspace(low[k], high[k], counts[k] + 1) for k in (0, 1)))
    tiles = shapely.intersection(shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:]), area)
    return shapely.transform(tiles[shapely.area(tiles) > 0], lambda xy: from_plane(xy, centre))


def _question(tile: shapely.Polygon, options: RoadOptions) -> str:
    """Ask by class alone. Access is judged afterwards, by the same rules as for an extract."""
    classes = "|".join(tags.MAIN_CLASS_SPEEDS if options.main_roads else tags.CLASS_SPEEDS)
    filters = [f'["highway"~"^({classes})$"]["service"!~"^(driveway|parking_aisle)$"]']
    if options.ferries:
        filters.append('["route"="ferry"]')
    ring = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    ways = "".join(f'way{wanted}(poly:"{ring}");' for wanted in filters)
    return f"({ways});(._;>;);out;"
