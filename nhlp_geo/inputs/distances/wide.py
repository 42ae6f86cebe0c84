"""Tables with a row for each source and a column for each site."""

import re

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.units import Trips
from nhlp_geo.inputs.tabular.cells import MISSING, as_text, cell_text
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.locale import name_some, tr

CORNER = re.compile(r"(km|min)(_v\d+)?|id|demand_id|unnamed_0")
#: A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
ACTIVE = tuple("=+-@'")
_REMARKS = re.compile(r"(remarques?|remarks?|comment(aire)?s?|notes?|observations?)")


def pair(source: object, site: object) -> str:
    """Name a trip."""
    return tr("{source} to {site}", source=source, site=site)


def label(cell: object) -> str:
    """Return an id without the apostrophe that kept it inert."""
    text = cell_text(cell)
    return text[1:] if text.startswith("'") and text[1:].startswith(ACTIVE) else text


def matrix(
    table: Table, cells: pd.DataFrame, rows: list[object], sites: list[object]
) -> pd.DataFrame:
    """Return cells as floats, under their ids."""
    if not cells.size:
        message = tr("{file} holds no distances. Give it a column for each site.")
        raise InputError(message, file=table.name)
    if all(dtype.kind in "iuf" for dtype in set(cells.dtypes)):
        values = cells.to_numpy(float, na_value=np.nan, copy=True)
    else:
        stacked = pd.concat([column for _, column in cells.items()], ignore_index=True)
        flat = table.parse(stacked, lambda i: pair(rows[i % len(rows)], sites[i // len(rows)]))
        values = flat.reshape(len(sites), len(rows)).T
    return pd.DataFrame(values, index=rows, columns=sites, copy=False)


def _is_remarks(header: object, cells: pd.Series) -> bool:
    """Say whether a column holds words. One word among figures is a fault, to be named."""
    text = as_text(cells)
    text = text[~text.str.lower().isin(MISSING)]
    words = int((~text.str.match(r"[-+−<>~.,\s]*(\d|inf)|#", case=False)).sum())
    return words > 0 and (2 * words > len(text) or bool(_REMARKS.fullmatch(simplify(header))))


def _without_remarks(table: Table, cells: pd.DataFrame, rows: list[object]) -> pd.DataFrame:
    try:
        return matrix(table, cells, rows, list(cells.columns))
    except InputError:
        remarks = np.array([_is_remarks(*column) for column in cells.items()], bool)
        if remarks.all() or not remarks.any():
            raise
    message = tr("{file}: columns of text were left out: {headers}.")
    table.record.note(message, file=table.name, headers=name_some(cells.columns[remarks]))
    return matrix(table, cells.loc[:, ~remarks], rows, list(cells.columns[~remarks]))


def from_frame(source: pd.DataFrame, table: Table) -> Trips:
    """Read a frame, whose sources are its index or else its first column."""
    cells = pd.DataFrame(source)
    cells.attrs = {}
    first = cells.columns[0] if cells.shape[1] else ""
    if isinstance(cells.index, pd.RangeIndex) and CORNER.fullmatch(simplify(first)):
        cells = cells.set_index(first)
    return Trips(_without_remarks(table, cells, list(cells.index)), str(cells.index.name or ""))


def from_wide(table: Table) -> Trips:
    """Read a file's rows."""
    frame = table.frame
    used = [
        i
        for i, header in enumerate(frame.columns)
        if header or any(map(cell_text, frame.iloc[:, i]))
    ]
    # The ids need not come first: R and pandas may write their own numbering before them.
    corners = [i for i in used if CORNER.fullmatch(simplify(frame.columns[i]))]
    if len(corners) == 1 and any(as_text(frame.iloc[:, corners[0]]).str.contains(r"[^\W\d]")):
        used = [*corners, *(i for i in used if i not in corners and (i or frame.columns[0]))]
    frame = frame.iloc[:, used]
    rows = [label(cell) for cell in frame.iloc[:, 0]]
    cells = frame.iloc[:, 1:].set_axis([label(header) for header in frame.columns[1:]], axis=1)
    found = _without_remarks(table, cells, [*rows]) if all(rows) else None
    if found is None or not all(found.columns):
        place = tr("a column") if all(rows) else tr("row {row}", row=frame.index[rows.index("")])
        message = tr(
            "{file}: {place} has no id. Put the demand ids in the first column, and the site ids "
            "in the header."
        )
        raise InputError(message, file=table.name, place=place)
    return Trips(found, frame.columns[0])
