"""Line a table of trips up with the places, by their ids."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.wide import matrix, pair
from nhlp_geo.inputs.tabular.cells import Floats, cell_text
from nhlp_geo.inputs.tabular.ids import match_ids, name_first
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance


def align_distances(
    table: pd.DataFrame, demand_ids: Iterable[object], site_ids: Iterable[object]
) -> Floats:
    """Return the distances from each source (rows) to each site (columns), matched by label.

    Parameters
    ----------
    table
        As `read_distances` returns it. Other rows and columns than those asked for are ignored.
    demand_ids, site_ids
        Matched as in `match_ids`. A site's id may have been changed by R, or cut by a shapefile.

    Raises
    ------
    InputError
        If an id is missing or repeated, or a distance is missing, infinite or negative.
    """
    demand, sites = list(demand_ids), list(site_ids)
    try:
        rows = match_ids(demand, table.index, tr("rows (demand ids) of the distance table"))
        headers = as_given(table.columns, sites)
        columns = match_ids(sites, headers, tr("columns (site ids) of the distance table"))
    except InputError as error:
        turned = set(map(cell_text, demand)) <= set(map(cell_text, table.columns))
        if turned and set(map(cell_text, sites)) <= set(map(cell_text, table.index)):
            raise InputError("{why} The table seems to be transposed.", why=error) from None
        raise
    if all(dtype.kind in "iuf" for dtype in set(table.dtypes)):
        values: Floats = table.to_numpy(float, na_value=np.nan)[np.ix_(rows, columns)]
    else:
        cells = table.iloc[rows, columns]
        named = Table(tr("The distance table"), cells, Provenance())
        values = matrix(named, cells, demand, sites).to_numpy(copy=True)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():

        def cell(position: int) -> str:
            i, j = divmod(position, len(sites))
            return tr("{label} ({value:g})", label=pair(demand[i], sites[j]), value=values[i, j])

        pairs = name_first(np.flatnonzero(wrong), cell)
        raise InputError(
            "The distance table has missing, infinite or negative values: {pairs}. Give every pair "
            "a distance of 0 or more, or remove those places.",
            pairs=pairs,
        )
    return values


def as_given(headers: Iterable[object], sites: Iterable[object]) -> list[str]:
    """Give back its id to each column that has none, and that can be one site's alone."""
    texts, ids = [cell_text(header) for header in headers], set(map(cell_text, sites))
    meanings = defaultdict(set)
    for site in ids.difference(texts):
        in_r = re.sub(r"\W", ".", site if site[:1].isalpha() else f"X{site}")
        cut = site.encode(errors="replace")[:10].decode(errors="ignore").strip()
        for changed in {in_r, re.sub(r"^X0+(?=\d+$)", "X", in_r), cut} - ids:
            meanings[changed].add(site)
    return [min(meanings[text]) if len(meanings[text]) == 1 else text for text in texts]
