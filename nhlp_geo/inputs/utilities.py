"""The user's own table of utilities, from a file."""

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.provenance import Provenance


def read_utilities(path: str, *, encoding: str | None, decimal: str | None) -> pd.DataFrame:
    """Read a long table, or one with the demand ids first and then a column per site id."""
    record = Provenance(options={"utility_file": path})
    table = open_table(path, Reading("utility", lambda _: False, record, encoding, decimal)).read()
    if {"demand_id", "site_id", "utility"} <= set(table.frame):
        ends = {name: table.text(name) for name in ("demand_id", "site_id")}
        return record.attach(pd.DataFrame(ends | {"utility": table.numbers("utility")}))
    first, *sites = table.frame.columns
    if not sites:
        raise InputError(
            "{file} holds no utilities. Give it the demand ids, then a column for each site.",
            file=table.name,
        )
    sources = table.text(first).tolist()
    values = np.column_stack([table.numbers(site, sources) for site in sites])
    return record.attach(pd.DataFrame(values, index=sources, columns=sites))
