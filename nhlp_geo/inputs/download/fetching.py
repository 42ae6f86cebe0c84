"""Fetch outlines, town halls, Filosofi, DVF and moves into the user's cache."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from nhlp_geo.errors import DownloadError, InputError
from nhlp_geo.inputs.download.outlines import fetch_outlines
from nhlp_geo.inputs.download.publishers import Publisher, publishers_of
from nhlp_geo.inputs.download.transfer import NotPublishedError
from nhlp_geo.inputs.france.codes import WITHOUT_DVF, parse_departements
from nhlp_geo.inputs.france.income.tables import INCOME
from nhlp_geo.inputs.france.moves.layouts import MOVES, is_known
from nhlp_geo.inputs.france.prices.sales import SALES, holds_sales
from nhlp_geo.inputs.tabular.files import contents
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.locale import name_some, tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance

YEARS, _YEARS_ONLINE = 2, 5
#: The files that cover the whole country, by their names in the cache.
NATIONAL = {"income": "filosofi.zip", "moves": "moves.zip"}
LABELS = {"income": tr("Filosofi's incomes"), "moves": tr("INSEE's moves between communes")}
_ALL = "france"


@dataclass(frozen=True)
class Downloads:
    """Files in the cache, for `read_communes`, `join_income`, `join_prices` and `read_moves`.

    What was not asked for is None, or empty.
    """

    communes: Path | None = None
    income: Path | None = None
    prices: tuple[Path, ...] = ()
    moves: Path | None = None


def fetch(
    departements: str | int | Iterable[str | int] = (),
    *,
    what: str | Iterable[str] = ("communes", "income", "prices"),
    urls: Mapping[str, str] | None = None,
    refresh: bool = False,
    progress: ProgressCallback | None = None,
) -> Downloads:
    """Download the public data of some départements, unless the cache has it.

    Parameters
    ----------
    departements
        Such as ``["92", "95"]``. Incomes and moves need none: their files cover France.
    what
        Any of ``"communes"`` (outlines and town halls), ``"income"`` (Filosofi 2021),
        ``"prices"`` (DVF's sales of the last two years published) and ``"moves"`` (INSEE's base
        of residential flows).
    urls
        Other addresses for any of those, with ``{dep}`` and ``{year}`` where they vary. The
        variables ``NHLP_GEO_URL_COMMUNES``, ``_INCOME``, ``_PRICES`` and ``_MOVES`` do the same.
    refresh
        Download again, and look for later years.
    progress
        Told of each transfer and each wait.

    Raises
    ------
    DownloadError
        If a service fails. Files that had arrived stay in the cache.
    """
    asked = publishers_of(what, urls, refresh, progress)
    chosen = departements_for(asked, departements)
    steps = {"communes": fetch_outlines, "income": _income, "prices": _prices, "moves": _moves}
    found: dict[str, Any] = {role: steps[role](each, chosen) for role, each in asked.items()}
    return Downloads(**found)


def departements_for(
    roles: Iterable[str], departements: str | int | Iterable[str | int]
) -> list[str]:
    """Read the user's départements, which may be left out for national files."""
    national = isinstance(departements, tuple) and not departements and set(roles) <= set(NATIONAL)
    return [] if national else parse_departements(departements)


def _check_whole(path: Path) -> None:
    """Read to the end, where an archive's checksum is."""
    for content in contents(path):
        with content.open() as stream:
            while stream.read(1 << 20):
                pass


def _check_income(path: Path) -> None:
    _check_whole(path)
    sheet = open_table(path, Reading("income", INCOME.known, Provenance(), prefer=("com",)))
    if not INCOME.matches("code", sheet.header):
        raise InputError("{file} is not a table by commune.", file=path.name)


def _check_sales(path: Path) -> None:
    _check_whole(path)
    if not holds_sales(open_table(path, Reading("prices", SALES.known, Provenance()))):
        raise InputError("{file} does not list sales.", file=path.name)


def _check_moves(path: Path) -> None:
    _check_whole(path)
    sheet = open_table(path, Reading("moves", partial(is_known, MOVES), Provenance()))
    if not MOVES.matches("origin", sheet.header):
        raise InputError("{file} does not list moves.", file=path.name)


def _income(publisher: Publisher, _: list[str]) -> Path:
    return publisher.get(publisher.url, NATIONAL["income"], LABELS["income"], _check_income)


def _moves(publisher: Publisher, _: list[str]) -> Path:
    return publisher.get(publisher.url, NATIONAL["moves"], LABELS["moves"], _check_moves)


def sales_file(year: int, code: str = _ALL) -> str:
    """Return the name in the cache of a year's sales: a département's, or the country's."""
    return f"dvf-{code}-{year}.csv.gz"


def sales_label(year: int, code: str = _ALL) -> str:
    """Return what messages call that file."""
    if code == _ALL:
        return tr("the {year} sales of all France", year=year)
    return tr("the {year} sales of {code}", year=year, code=code)


def sales_years(publisher: Publisher) -> range:
    """Return the years to look for, from the latest."""
    last = date.today().year - 1
    return range(last, last - (_YEARS_ONLINE if "{year}" in publisher.url else 1), -1)


def held_sales(
    publisher: Publisher, year: int, codes: list[str], check: Callable[[Path], object]
) -> list[Path]:
    """Return the cached files that cover a year, if they all are there."""
    for names in ([sales_file(year, code) for code in codes], [sales_file(year)]):
        if all(publisher.has(name, check) for name in names):
            return list(map(publisher.path, names))
    return []


def _sales(publisher: Publisher, year: int, codes: list[str]) -> list[Path]:
    """Download a year by département, else as one national file. Neither may be published."""
    url = publisher.url.replace("{year}", str(year))
    ways = [{code: url.replace("{dep}", code) for code in codes}] if "{dep}" in url else []
    if "{dep}" not in (national := url.replace("departements/{dep}", "full")):
        ways.append({_ALL: national})
    for addresses in ways:
        with suppress(NotPublishedError):
            return [
                publisher.get(each, sales_file(year, code), sales_label(year, code), _check_sales)
                for code, each in addresses.items()
            ]
    return []


def _prices(publisher: Publisher, departements: list[str]) -> tuple[Path, ...]:
    """Take the same years for every département, so that their prices compare."""
    if outside := [code for code in departements if code in WITHOUT_DVF]:
        Provenance().warn(
            "DVF does not cover département {outside}. Give your own table for it, with columns "
            "'code' and 'price' (€/m²), as `prices`.",
            outside=name_some(outside),
        )
    codes = [code for code in departements if code not in WITHOUT_DVF]
    if not codes:
        return ()
    years = sales_years(publisher)
    held = {year: held_sales(publisher, year, codes, _check_sales) for year in years}
    found = list(filter(None, held.values()))[:YEARS]
    if len(found) < YEARS:
        each = (held[year] or _sales(publisher, year, codes) for year in years)
        found = list(islice(filter(None, each), YEARS))
    if not found:
        raise DownloadError(
            "{url} has no sales for département {codes} from {first} to {last}. {remedy}",
            url=publisher.url,
            codes=name_some(codes),
            first=years[-1],
            last=years[0],
            remedy=publisher.remedy,
        )
    return tuple(path for paths in found for path in paths)
