"""Line up the user's own table of utilities with the sources and the sites."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.ids import match_ids, name_first
from nhlp_geo.locale import tr


def align_utilities(
    table: pd.DataFrame, demand_ids: Sequence[object], site_ids: Sequence[object]
) -> Floats:
    """Return a row per source and a column per site, matched by label. Others are ignored."""
    rows = match_ids(demand_ids, table.index, tr("rows (demand ids) of the utility table"))
    columns = match_ids(site_ids, table.columns, tr("columns (site ids) of the utility table"))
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
