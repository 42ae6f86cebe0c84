"""Download the roads around the places, in the tiles that OSMnx cuts the area into."""

import json
import os
import time
import zlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from urllib.parse import urlsplit

import numpy as np
import shapely

from nhlp_geo.errors import InputError
from nhlp_geo.roads import cache
from nhlp_geo.roads.earth import centre_of, from_plane, to_plane
from nhlp_geo.roads.lines import Floats, Lines, Remark
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags
from nhlp_geo.roads.readers.osm import read_replies
from nhlp_geo.roads.reports import Report
from nhlp_geo.version import __version__

FRESH_DAYS = 90
_MARGIN = 5000.0  # metres at least, for the trips that leave the area and come back
_LARGEST_AREA = {False: 30_000, True: 150_000}  # km², by `main_roads`


@dataclass(frozen=True)
class Download:
    """Compressed replies, and where and when they were got."""

    replies: list[bytes]
    host: str
    day: str

    def lines(self, options: RoadOptions) -> Lines:
        """Join the replies into one network."""
        parsed = (json.loads(zlib.decompress(reply)) for reply in self.replies)
        origin = Remark(
            False,
            f"The roads were downloaded from {self.host} on {self.day}.",
            f"Les routes ont été téléchargées depuis {self.host} le {self.day}.",
        )
        lines = read_replies(parsed, "The downloaded area", options)
        return replace(lines, remarks=(*lines.remarks, origin))


def download(lonlat: Floats, options: RoadOptions, url: str | None, report: Report) -> Download:
    """Get each tile from the cache, or else from the server. A failed run resumes at its tile."""
    from osmnx import _overpass, settings

    from nhlp_geo.roads.readers.overpass import Overpass

    url = checked_url(url or os.environ.get("NHLP_GEO_OVERPASS_URL") or settings.overpass_url)
    sending = {
        "headers": {
            "User-Agent": f"nhlp-geo/{__version__} {settings.http_user_agent}",
            "Referer": settings.http_referer,
        },
        "timeout": settings.requests_timeout + 15,  # the server is told the shorter one
        **settings.requests_kwargs,
    }
    server = Overpass(url, sending, lambda message: report(message, None))
    tiles = _overpass._make_overpass_polygon_coord_strs(_study_area(lonlat, options))
    entries, unsaved, found_roads = [], {}, False
    for done, tile in enumerate(tiles):
        question = f"{_overpass._make_overpass_settings()};{_question(tile, options)}"
        key = cache.key_of(without_login(url), question)
        entry = cache.load("reply", key)
        if entry is None or time.time() - float(entry["time"]) > FRESH_DAYS * 86_400:
            report(f"Downloading roads, part {done + 1} of {len(tiles)}", done / len(tiles))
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
    return Download([e["body"].tobytes() for e in entries], server.host, str(oldest.date()))


def checked_url(url: str) -> str:
    """Return a server's address up to ``/interpreter``."""
    try:
        parts = urlsplit(str(url).strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            "overpass_url (NHLP_GEO_OVERPASS_URL) must be a web address, "
            f"such as https://overpass-api.de/api, not {url!r}."
        )
    return parts.geturl().rstrip("/").removesuffix("/interpreter")


def without_login(url: str) -> str:
    """Return an address with no user name or password, fit to be kept."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _study_area(lonlat: Floats, options: RoadOptions) -> shapely.Polygon:
    """Return the places' convex hull with a margin. Their order and repeats do not change it."""
    lonlat = np.unique(lonlat.round(4), axis=0)
    centre = centre_of(lonlat)
    hull = shapely.multipoints(to_plane(lonlat, centre)).convex_hull
    area = hull.buffer(max(_MARGIN, 1000 * options.max_snap, hull.length / 50), quad_segs=2)
    if not area.area / 1e6 <= _LARGEST_AREA[options.main_roads]:
        raise InputError(
            f"The places and their margin cover {area.area / 1e6:,.0f} km², too much to ask of "
            "a shared server. Check that none is misplaced. Then give an extract (.osm.pbf) from "
            "https://download.geofabrik.de/ as roads (--roads)"
            + ("." if options.main_roads else ", or set main_roads (--main-roads).")
        )
    return shapely.transform(area, lambda xy: from_plane(xy, centre))


def _question(tile: str, options: RoadOptions) -> str:
    """Ask by class alone. Access is judged afterwards, by the same rules as for an extract."""
    classes = "|".join(tags.MAIN_CLASS_SPEEDS if options.main_roads else tags.CLASS_SPEEDS)
    filters = [f'["highway"~"^({classes})$"]["service"!~"^(driveway|parking_aisle)$"]']
    if options.ferries:
        filters.append('["route"="ferry"]')
    ways = "".join(f'way{wanted}(poly:"{tile}");' for wanted in filters)
    return f"({ways});(._;>;);out;"
