"""Fetch outlines, town halls, Filosofi and DVF into the user's cache."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from nhlp_geo.errors import DownloadError, InputError, unknown_choice
from nhlp_geo.inputs.download.transfer import NotPublishedError, cannot_save, download
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, CITY_OF, WITHOUT_DVF, parse_departements
from nhlp_geo.inputs.france.income_tables import INCOME
from nhlp_geo.inputs.france.sales import SALES, holds_sales
from nhlp_geo.inputs.tabular.files import contents
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.inputs.vector.shapes import TOWN_HALL
from nhlp_geo.locale import Option, name_some, tr
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import cache_folder, replacing

_FIELDS = "code,nom,population,contour,mairie"
# For each input: its address, and the page to get it from by hand.
PUBLISHERS = {
    "communes": (
        "https://geo.api.gouv.fr/communes?codeDepartement={dep}&format=json&fields=" + _FIELDS,
        "https://geo.api.gouv.fr/decoupage-administratif/communes",
    ),
    "income": (
        "https://www.insee.fr/fr/statistiques/fichier/7756729/base-cc-filosofi-2021-geo2025_csv.zip",
        "https://www.insee.fr/fr/statistiques/7756729",
    ),
    "prices": (
        "https://files.data.gouv.fr/geo-dvf/latest/csv/{year}/departements/{dep}.csv.gz",
        "https://files.data.gouv.fr/geo-dvf/latest/csv/",
    ),
}
_YEARS, _YEARS_ONLINE = 2, 5


@dataclass(frozen=True)
class Downloads:
    """Files in the cache, for `read_communes`, `join_income` and `join_prices`.

    What was not asked for is None, or empty.
    """

    communes: Path | None = None
    income: Path | None = None
    prices: tuple[Path, ...] = ()


@dataclass(frozen=True)
class _Publisher:
    role: str
    url: str
    refresh: bool
    progress: ProgressCallback | None

    def path(self, name: str) -> Path:
        """Return a file's place in the cache, where each address has a folder of its own."""
        digest = hashlib.sha256(self.url.encode()).hexdigest()[:8]
        return cache_folder() / "data" / f"{self.role}-{digest}" / name

    def has(self, name: str, check: Callable[[Path], object]) -> bool:
        """Say whether the cache holds a sound copy."""
        if self.refresh or not self.path(name).is_file():
            return False
        try:
            check(self.path(name))
        except InputError:
            return False
        return True

    def get(self, url: str, name: str, label: str, check: Callable[[Path], object]) -> Path:
        """Return a file, downloaded unless the cache has it."""
        if not self.has(name, check):
            target, remedy = self.path(name), self.remedy
            download(url, target, label=label, check=check, remedy=remedy, progress=self.progress)
        return self.path(name)

    @property
    def remedy(self) -> str:
        """What to do when a download fails."""
        page = PUBLISHERS[self.role][1]
        return tr(
            "Try again later, or download it by hand from {page} and give it as {key}.",
            page=page,
            key=Option(self.role),
        )


def fetch(
    departements: str | int | Iterable[str | int],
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
        Such as ``["92", "95"]``.
    what
        Any of ``"communes"`` (outlines and town halls), ``"income"`` (Filosofi 2021) and
        ``"prices"`` (DVF's sales of the last two years published).
    urls
        Other addresses for any of those, with ``{dep}`` and ``{year}`` where they vary. The
        variables ``NHLP_GEO_URL_COMMUNES``, ``_INCOME`` and ``_PRICES`` do the same.
    refresh
        Download again, and look for later years.
    progress
        Told of each transfer and each wait.

    Raises
    ------
    DownloadError
        If a service fails. Files that had arrived stay in the cache.
    """
    chosen = parse_departements(departements)
    roles = what.replace(",", " ").split() if isinstance(what, str) else list(what)
    for role in (*roles, *(urls or ())):
        if role not in PUBLISHERS:
            raise unknown_choice(tr("data to fetch"), role, PUBLISHERS)
    found: dict[str, Any] = {}
    for role, step in (("communes", _communes), ("income", _income), ("prices", _prices)):
        if role in roles:
            url = (urls or {}).get(role) or os.environ.get(f"NHLP_GEO_URL_{role.upper()}")
            found[role] = step(
                _Publisher(role, url or PUBLISHERS[role][0], refresh, progress), chosen
            )
    return Downloads(**found)


def _features(path: Path) -> list[dict[str, Any]]:
    """Turn the service's list of communes into GeoJSON features."""
    try:
        return [
            {
                "type": "Feature",
                "geometry": commune["contour"],
                "properties": {
                    "code": commune["code"],
                    "name": commune["nom"],
                    "population": commune.get("population"),
                    **dict(zip(TOWN_HALL, _hall(commune), strict=True)),
                },
            }
            for commune in json.loads(path.read_bytes())
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError("{file} is not a list of communes.", file=path.name) from error


def _hall(commune: Mapping[str, Any]) -> list[float | None]:
    return list((commune.get("mairie") or {}).get("coordinates", [None, None])[:2])


def _communes(publisher: _Publisher, departements: list[str]) -> Path:
    features = []
    for code in departements:
        url, label = publisher.url.replace("{dep}", code), tr("the outlines of {code}", code=code)
        reply = publisher.get(url, f"{code}.json", label, _features)
        if not (found := _features(reply)):
            reply.unlink(missing_ok=True)
            message = tr("{url} knows no commune in département {code}. Check `departements`.")
            raise InputError(message, url=url, code=code)
        if any(feature["properties"]["code"] in ARRONDISSEMENTS for feature in found):
            url += f"{'&' if '?' in url else '?'}type=arrondissement-municipal"
            label = tr("the arrondissements of {code}", code=code)
            reply = publisher.get(url, f"{code}-arrondissements.json", label, _features)
            parts = [f for f in _features(reply) if f["properties"]["code"] in CITY_OF]
            cities = {CITY_OF[part["properties"]["code"]] for part in parts}
            found = [f for f in found if f["properties"]["code"] not in cities] + parts
        features += found
    features.sort(key=lambda feature: str(feature["properties"]["code"]))
    text = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    name = "-".join(sorted(departements))
    name = name if len(name) < 40 else hashlib.sha256(name.encode()).hexdigest()[:12]
    target = publisher.path(f"communes-{name}.geojson")
    try:
        if not target.is_file() or target.read_bytes() != text:
            with replacing(target) as scratch:
                scratch.write_bytes(text)
    except OSError as error:
        raise cannot_save(target, error) from error
    return target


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


def _income(publisher: _Publisher, _: list[str]) -> Path:
    return publisher.get(publisher.url, "filosofi.zip", tr("Filosofi's incomes"), _check_income)


def _sales(publisher: _Publisher, year: int, code: str, name: str) -> Path:
    url = publisher.url.replace("{year}", str(year)).replace("{dep}", code)
    return publisher.get(
        url, name, tr("the {year} sales of {code}", year=year, code=code), _check_sales
    )


def _prices(publisher: _Publisher, departements: list[str]) -> tuple[Path, ...]:
    """Take the same years for every département, so that their prices compare."""
    if outside := [code for code in departements if code in WITHOUT_DVF]:
        Provenance().warn(
            "DVF does not cover département {outside}. Give your own table for it, with columns "
            "'code' and 'price' (€/m²), as `prices`.",
            outside=name_some(outside),
        )
    codes = [code for code in departements if code not in WITHOUT_DVF]
    last = date.today().year - 1
    years = range(last, last - _YEARS_ONLINE, -1) if "{year}" in publisher.url else [last]
    names = {year: [f"dvf-{code}-{year}.csv.gz" for code in codes] for year in years}
    held = [y for y in years if all(publisher.has(name, _check_sales) for name in names[y])]
    if len(held) >= _YEARS:
        return tuple(publisher.path(name) for year in held[:_YEARS] for name in names[year])
    found: list[Path] = []
    for year in years:
        try:
            found += [
                _sales(publisher, year, *each) for each in zip(codes, names[year], strict=True)
            ]
        except NotPublishedError:
            continue
        if len(found) == _YEARS * len(codes):
            break
    if codes and not found:
        raise DownloadError(
            "{url} has no sales for département {codes} from {first} to {last}. {remedy}",
            url=publisher.url,
            codes=name_some(codes),
            first=years[-1],
            last=last,
            remedy=publisher.remedy,
        )
    return tuple(found)
