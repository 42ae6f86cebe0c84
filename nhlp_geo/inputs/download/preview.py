"""Say what `fetch` would download, without the network."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from nhlp_geo.inputs.download import fetching
from nhlp_geo.inputs.download.fetching import NATIONAL, YEARS, sales_file
from nhlp_geo.inputs.download.publishers import Publisher, publishers_of
from nhlp_geo.inputs.france.codes import WITHOUT_DVF
from nhlp_geo.locale import tr
from nhlp_geo.storage import cache_folder

# Orders of magnitude, in MB: of one file, of a regional road extract, and of a département's main
# roads as Overpass sends them.
_MEGABYTES = {"communes": 3, "income": 5, "prices": 2, "moves": 8}
_NATIONAL_SALES, _ROADS, _MAIN_ROADS = 100, 300, 30
_IN_AN_EXTRACT = 4  # départements, on average


@dataclass(frozen=True)
class File:
    """A file that a study needs. Its size is a guess, unless it is `cached`."""

    what: str
    label: str
    host: str | None
    cached: bool
    megabytes: float


@dataclass(frozen=True)
class Preview:
    """The files, and the `megabytes` left to download. Roads, which vary, are apart."""

    departements: list[str]
    without_dvf: list[str]
    cache: str
    files: list[File]
    megabytes: float
    roads_megabytes: int
    main_roads_megabytes: int


def preview(departements: Iterable[str], what: Iterable[str], *, refresh: bool) -> Preview:
    """List the files of `fetch`. One counts as cached if it is there: it is not read."""
    asked = publishers_of(what, None, refresh, None)
    codes = fetching.departements_for(asked, departements)
    files = []
    for role, publisher in asked.items():
        for name, label, guess in _needed(publisher, codes):
            cached = _is_there(publisher, name)
            size = round(publisher.path(name).stat().st_size / 1e6, 1) if cached else guess
            files.append(File(role, label, urlsplit(publisher.url).hostname, cached, size))
    outside = [code for code in codes if code in WITHOUT_DVF]
    total = sum(file.megabytes for file in files if not file.cached)
    extracts = _ROADS * math.ceil(len(codes) / _IN_AN_EXTRACT)
    roads = extracts, _MAIN_ROADS * len(codes) if len(codes) < _IN_AN_EXTRACT else extracts
    return Preview(codes, outside, str(cache_folder()), files, total, *roads)


def _is_there(publisher: Publisher, name: str) -> bool:
    return publisher.has(name, lambda _: None)


def _needed(publisher: Publisher, codes: list[str]) -> Iterator[tuple[str, str, int]]:
    role, size = publisher.role, _MEGABYTES[publisher.role]
    if role in NATIONAL:
        yield NATIONAL[role], fetching.LABELS[role], size
    elif role == "communes":
        yield from ((f"{c}.json", tr("the outlines of {code}", code=c), size) for c in codes)
    elif codes := [code for code in codes if code not in WITHOUT_DVF]:
        years = fetching.sales_years(publisher)
        held = [
            year for year in years if fetching.held_sales(publisher, year, codes, lambda _: None)
        ]
        for year in (held if len(held) >= YEARS else years)[:YEARS]:
            if "{dep}" not in publisher.url or _is_there(publisher, sales_file(year)):
                yield sales_file(year), fetching.sales_label(year), _NATIONAL_SALES
            else:
                yield from (
                    (sales_file(year, c), fetching.sales_label(year, c), size) for c in codes
                )
