"""Line up the user's own table of utilities with the sources and the sites."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.aligning import as_given
from nhlp_geo.inputs.tabular.cells import cell_text
from nhlp_geo.inputs.tabular.ids import match_ids, name_first
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

# A correlation that chance, or an attribute of the sites, would hardly give.
_CLEARLY = 0.5
_LONG_TABLE = tr(
    "A long table of utilities needs the columns demand_id, site_id and utility, and one row for "
    "each pair."
)


def as_wide(table: pd.DataFrame, site_ids: Sequence[object]) -> pd.DataFrame:
    """Return a row per source and a column per site, from that, its transpose or a long table."""
    ends = ["demand_id", "site_id"]
    if set(ends) <= {*table.columns, *table.index.names}:
        rows = table.reset_index(drop=table.index.names == [None])
        values = [name for name in rows if name not in ends]
        values = ["utility"] if "utility" in values else values
        if len(values) != 1 or rows.duplicated(ends).any():
            raise InputError(_LONG_TABLE)
        return rows.pivot(index=ends[0], columns=ends[1], values=values[0])
    wanted = set(map(cell_text, site_ids))
    across, down = (wanted <= set(map(cell_text, ids)) for ids in (table.columns, table.index))
    words = (set(map(cell_text, cells)) for _, cells in table.iloc[:, :5].items())
    if not across and not down and len(wanted) > 1 and any(wanted <= each for each in words):
        raise InputError(_LONG_TABLE)
    return table.T if down and not across else table


def warn_of_misuse(utilities: Floats, trips: Floats, record: Provenance) -> None:
    """Warn of a table that holds probabilities, or costs, in place of utilities."""
    some = slice(None, None, len(trips) // 500 + 1)
    values, trips = utilities[some], trips[some]
    if values.min() >= 0 and values.std() and (values.sum(axis=1) <= 1.001).all():
        record.warn(
            "Your utilities look like probabilities: none is negative, and no row adds up to over "
            "1. If they are, give their logarithms."
        )
    values, trips = (each - each.mean(axis=1, keepdims=True) for each in (values, trips))
    if np.vdot(values, trips) > _CLEARLY * np.linalg.norm(values) * np.linalg.norm(trips):
        record.warn(
            "Your utilities rise with the trip, so buyers would prefer far sites. If they are "
            "costs, change their sign."
        )


def align_utilities(
    table: pd.DataFrame, demand_ids: Sequence[object], site_ids: Sequence[object]
) -> Floats:
    """Return a row per source and a column per site, matched by label. Others are ignored."""
    rows = match_ids(demand_ids, table.index, tr("rows (demand ids) of the utility table"))
    headers = as_given(table.columns, site_ids)
    columns = match_ids(site_ids, headers, tr("columns (site ids) of the utility table"))
    if not all(dtype.kind in "iuf" for dtype in set(table.dtypes)):
        table = table.apply(pd.to_numeric, errors="coerce")
    values: Floats = table.to_numpy(float, na_value=np.nan)[np.ix_(rows, columns)]
    if (wrong := ~np.isfinite(values)).any():

        def pair(position: int) -> str:
            i, j = divmod(position, len(site_ids))
            return tr("{source} to {site}", source=demand_ids[i], site=site_ids[j])

        raise InputError(
            "The utility table has no finite number for {pairs}. Give every pair one: a low "
            "value, such as -50, for a site that a source never chooses.",
            pairs=name_first(np.flatnonzero(wrong), pair),
        )
    return values
