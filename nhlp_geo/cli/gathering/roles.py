"""Sites that a run forces or forbids, over the roles of the user's layer."""

from typing import Any

from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.tabular.cells import cell_text
from nhlp_geo.locale import Option, name_some, tr
from nhlp_geo.planning.study import find_sites, roles
from nhlp_geo.provenance import Provenance


def with_roles(sites: GeoDataFrame, options: dict[str, Any]) -> GeoDataFrame:
    """Return the sites with those of `force` required, and those of `forbid` excluded."""
    forced, forbidden = (_rows(sites, key, options.get(key, ())) for key in ("force", "forbid"))
    if not forced and not forbidden:
        return sites
    if both := name_some(sites["id"].iloc[sorted(forced & forbidden)]):
        raise InputError("{sites}: in both `force` and `forbid`. Keep one.", sites=both)
    role = roles(sites).astype(object)
    role[sorted(forced)], role[sorted(forbidden)] = "required", "excluded"
    # A rerun applies the same options, so the record stays true.
    return Provenance.of(sites).attach(sites.assign(role=role))


def _rows(sites: GeoDataFrame, key: str, given: list[str]) -> set[int]:
    """Find the sites of an option: by id or name, in lists, or as COLUMN=VALUE."""
    whole = {str(each) for column in ("id", "name") if column in sites for each in sites[column]}
    rows: set[int] = set()
    try:
        for each in given:
            column, equals, value = (part.strip() for part in each.partition("="))
            if each in whole:
                rows.update(find_sites(sites, [each]))
            elif equals:
                rows.update(_rows_where(sites, column, value))
            else:
                rows.update(find_sites(sites, [part.strip() for part in each.split(",")]))
    except InputError as error:
        raise InputError("{where}: {why}", where=Option(key), why=error, option=key) from None
    return rows


def _rows_where(sites: GeoDataFrame, column: str, value: str) -> list[int]:
    if column not in sites:
        raise unknown_choice(tr("column"), column, map(str, sites.columns))
    cells = list(map(cell_text, sites[column]))
    if not (rows := [row for row, cell in enumerate(cells) if cell.casefold() == value.casefold()]):
        raise unknown_choice(column, value, sorted(set(cells))[:20])
    return rows
