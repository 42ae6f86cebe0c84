"""Sites that a run forces or forbids, over the roles of the user's layer."""

from typing import Any

from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, name_some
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
    """Find the sites of an option. A value is split at its commas unless it is a site's own."""
    whole = {str(each) for column in ("id", "name") if column in sites for each in sites[column]}
    listed = [
        part.strip() for each in given for part in ([each] if each in whole else each.split(","))
    ]
    try:
        return set(find_sites(sites, listed))
    except InputError as error:
        raise InputError("{where}: {why}", where=Option(key), why=error, option=key) from None
