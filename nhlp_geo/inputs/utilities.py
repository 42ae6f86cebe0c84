"""The user's own table of utilities, from a file."""

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.provenance import Provenance


def read_utilities(path: str, *, encoding: str | None, decimal: str | None) -> pd.DataFrame:
    """Read a table with the demand ids in its first column, and a column per site id."""
    record = Provenance(options={"utility_file": path})
    table = open_table(path, Reading("utility", lambda _: False, record, encoding, decimal)).read()
    first, *sites = table.frame.columns
    if not sites:
        raise InputError(
            "{file} holds no utilities. Give it the demand ids, then a column for each site.",
            file=table.name,
        )
    sources = table.text(first).tolist()
    values = np.column_stack([table.numbers(site, sources) for site in sites])
    return record.attach(pd.DataFrame(values, index=sources, columns=sites))
