"""The user's own table of utilities, from a file."""

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.long import LONG, pivot
from nhlp_geo.inputs.distances.wide import CORNER, from_wide
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

NAMES = ("utility", "utilities", "utilite", "utilites")
LONG_TABLE = Columns(
    None,
    {
        "demand_id": f"{LONG.usual['demand_id']} ids?",
        "site_id": f"{LONG.usual['site_id']} alts?|alternatives?|alt_id",
        "utility": f"{'|'.join(NAMES)} u|v|value|valeur",
    },
)


def _is_known(key: str) -> bool:
    return LONG_TABLE.known(key) or bool(CORNER.fullmatch(key))


def is_long(header: list[str]) -> bool:
    """Say whether a table names the two ends of a pair."""
    return all(LONG_TABLE.matches(end, header) for end in ("demand_id", "site_id"))


def read_utilities(path: str, *, encoding: str | None, decimal: str | None) -> pd.DataFrame:
    """Read a table that is laid out as one of trips is: long, or wide."""
    record = Provenance(options={"utility_file": path})
    sheet = open_table(path, Reading("utility", _is_known, record, encoding, decimal, NAMES))
    if is_long(sheet.header):
        found = LONG_TABLE.find_all(sheet.header, sheet.name)
        if "utility" not in found:
            message = tr("{file} has no column utility beside the two ids. Add or rename it.")
            raise InputError(message, file=sheet.name)
        return record.attach(pivot(sheet.read(list(found.values())), found, "utility"))
    if not any(sheet.header[1:]):
        raise InputError(
            "{file} holds no utilities. Give it the demand ids, then a column for each site.",
            file=sheet.name,
        )
    return record.attach(from_wide(sheet.read()).frame)
