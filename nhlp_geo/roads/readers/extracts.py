"""Download Geofabrik's regional extracts, for an area that is too large for a shared server."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import numpy as np
import shapely

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.download.publishers import Publisher
from nhlp_geo.inputs.download.transfer import download
from nhlp_geo.locale import tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.roads.lines import Floats, Lines, note
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import osm

FRESH_DAYS = 90  # for which a download is reused: roads change slowly
_INDEX = "https://download.geofabrik.de/index-v1.json"
_WORTH_TAKING = 0.1  # of the area, in a neighbouring region that holds no place
_REMEDY = tr(
    "Try again later, or get an extract (.osm.pbf) of your region by hand from "
    "https://download.geofabrik.de/ and give it as `roads`. Or name a server as `overpass_url`."
)


@dataclass(frozen=True)
class _Region:
    parent: str | None
    url: str
    outline: shapely.MultiPolygon

    @property
    def file(self) -> str:
        return re.sub(r"[^\w.-]", "_", urlsplit(self.url).path.rpartition("/")[2])


def download_extracts(
    lonlat: Floats, area: shapely.Polygon, options: RoadOptions, progress: ProgressCallback
) -> tuple[str, list[Any], Callable[[], Lines]]:
    """Return the name of the places' extracts, their checksums, and the way to read them."""
    url = os.environ.get("NHLP_GEO_URL_ROADS") or _INDEX
    site = Publisher("roads", url, False, progress)
    index = _kept(site, url, "index.json", tr("the list of road extracts"), _regions)
    chosen = _choose(_regions(index), lonlat, area)
    if not chosen:
        raise InputError("No road extract holds these places. Check their CRS, or give `roads`.")
    paths, sums = zip(*(_extract(site, region) for region in chosen), strict=True)
    name = ", ".join(region.file for region in chosen)
    origin = note(
        "The area is too large for a shared Overpass server, so its roads are those of {files}, "
        "downloaded from {host} on {day}. No trip leaves these extracts.",
        files=name,
        host=urlsplit(url).hostname,
        day=str(date.fromtimestamp(min(path.stat().st_mtime for path in paths))),
    )

    def read() -> Lines:
        lines = osm.read_extracts(paths, "pbf", options)
        return replace(lines, remarks=(*lines.remarks, origin))

    return name, [origin, *sums], read


def _kept(
    site: Publisher, url: str, name: str, label: str, check: Callable[[Path], object]
) -> Path:
    if not _is_fresh(site, name, check):
        download(
            url, site.path(name), label=label, check=check, remedy=_REMEDY, progress=site.progress
        )
    return site.path(name)


def _is_fresh(site: Publisher, name: str, check: Callable[[Path], object]) -> bool:
    return (
        site.has(name, check)
        and time.time() - site.path(name).stat().st_mtime <= FRESH_DAYS * 86_400
    )


def _regions(index: Path) -> list[_Region]:
    """List the regions that are not divided further, the smallest first."""
    try:
        listed = [
            (f["properties"], f["geometry"]) for f in json.loads(index.read_bytes())["features"]
        ]
        divided = {about.get("parent") for about, _ in listed}
        regions = [
            _Region(about.get("parent"), about["urls"]["pbf"], shapely.geometry.shape(outline))
            for about, outline in listed
            if outline and about["id"] not in divided and "pbf" in about["urls"]
        ]
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise _unexpected(index) from error
    return sorted(regions, key=lambda region: region.outline.area)


def _choose(regions: list[_Region], lonlat: Floats, area: shapely.Polygon) -> list[_Region]:
    """Take the regions that hold the places, and those beside them that hold much of the area."""
    near = [region for region in regions if region.outline.envelope.intersects(area)]
    holds = np.array([shapely.intersects_xy(r.outline, lonlat) for r in near]).reshape(
        -1, len(lonlat)
    )
    # A region counts for the places of which it is the smallest, so that the Alps are not taken.
    own = (holds & (holds.cumsum(axis=0) == 1)).sum(axis=1)
    chosen, left = [], np.ones(len(lonlat), bool)
    for k in np.flatnonzero(own)[np.argsort(-own[own > 0], kind="stable")]:
        if (holds[k] & left).any():
            chosen.append(near[k])
            left &= ~holds[k]
    rest = area.difference(shapely.union_all([region.outline.buffer(0) for region in chosen]))
    parents = {region.parent for region in chosen}
    chosen += [
        region
        for region in near
        if region.parent in parents
        and rest.intersection(region.outline.buffer(0)).area > _WORTH_TAKING * area.area
    ]
    return sorted(chosen, key=lambda region: region.url)


def _extract(site: Publisher, region: _Region) -> tuple[Path, str]:
    """Return an extract and its MD5, which is the one that its publisher gave with it."""
    url, file, listed = urljoin(site.url, region.url), region.file, f"{region.file}.md5"

    def check(path: Path) -> None:
        with path.open("rb") as data:
            found = hashlib.file_digest(data, lambda: hashlib.md5(usedforsecurity=False))
        if found.hexdigest() != _md5_in(site.path(listed)):
            raise _unexpected(path)

    if not (site.has(listed, _md5_in) and _is_fresh(site, file, check)):
        # The extract changes every day, so its checksum is asked for with it.
        label, site = tr("the roads ({file})", file=file), replace(site, refresh=True)
        _kept(site, f"{url}.md5", listed, label, _md5_in)
        _kept(site, url, file, label, check)
    return site.path(file), _md5_in(site.path(listed))


def _md5_in(path: Path) -> str:
    if not (found := re.match(rb"[0-9a-f]{32}\b", path.read_bytes().lower())):
        raise _unexpected(path)
    return found[0].decode()


def _unexpected(path: Path) -> InputError:
    return InputError("{file} is not the file that was expected.", file=path.name)
