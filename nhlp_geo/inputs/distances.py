"""The user's distance table: read it, line it up with the places, and write it."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.tabular.cells import Floats, cell_text
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.ids import match_ids, name_first, repeated
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import replacing

FORMAT_VERSION = 1
_LIKELY_METRES = 2000
_UNITS = {
    "km|kms|kilomet(re|er)s?": ("km", 1.0),
    "min|mins|mn|minutes?": ("min", 1.0),
    "m|met(re|er)s?": ("km", 0.001),
    "s|sec|seconde?s?": ("min", 1 / 60),
    "h|hours?|heures?": ("min", 60.0),
}
_TIME = "(travel_)?time|duration|duree|temps(_de_trajet)?"
_UNIT = "|".join(_UNITS)
_LONG = Columns(
    None,
    {
        "demand_id": "(id_)?(demande?|origine?|source|from|depart|de|input)(_?id)?",
        "site_id": "(id_)?(site|destination|dest|to|arrivee|vers|target)(_?id)?",
        "distance": f"(distances?|dist|{_TIME})(_(en_|in_)?({_UNIT}))?|km|min|minutes",
    },
)
_CORNER = re.compile(r"(km|min)(_v\d+)?|id|demand_id|unnamed_0")
# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_ACTIVE = tuple("=+-@'")


def read_distances(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a table of distances or travel times from demand to sites.

    Parameters
    ----------
    source
        A path or a frame. Wide: a row per source, a column per site, and the unit in the corner.
        Long: columns ``demand_id``, ``site_id`` and ``distance`` (or ``km``, ``minutes``...).
    columns
        The headers of a long table, if they are not the usual ones.
    encoding, decimal
        As in `read_demand`.

    Returns
    -------
    DataFrame
        Indexed by demand id, with a column per site id, NaN where a pair is absent, and "km" or
        "min" in ``attrs["unit"]``. A table that states no unit is taken as km, and is marked by
        ``attrs["unit_assumed"]``.
    """
    long = _LONG.mapped(columns)
    record = Provenance.of(source)
    reading = Reading("distances", long.known, record, encoding, decimal, ("distances",))
    sheet = open_table(source, reading)
    is_long = len(sheet.header) < 20 and all(long.matches(n, sheet.header) for n in long.usual)
    corner: object
    if is_long or columns:
        found = long.find_all(sheet.header, sheet.name)
        for name in long.usual.keys() - found.keys():
            raise long.missing(name, sheet.header, sheet.name, tr("a long table needs it"))
        frame, corner = _from_long(sheet.read(list(found.values())), found), found["distance"]
    elif isinstance(source, pd.DataFrame):
        frame, corner = _from_frame(source, Table(sheet.name, source, record, decimal))
    else:
        frame, corner = _from_wide(sheet.read())
    for ids, what in ((frame.index, tr("rows")), (frame.columns, tr("columns"))):
        if twice := repeated(map(cell_text, ids)):
            message = tr(
                "{file}: repeated ids among its {what}: {repeated}. Keep one of each. If this is a "
                "long table, name its columns demand_id, site_id and distance."
            )
            raise InputError(message, file=sheet.name, what=what, repeated=name_some(twice))
    attrs = dict(getattr(source, "attrs", {}))
    assumed = attrs.pop("unit_assumed", False) and attrs.get("unit") == "km"
    stated = None if assumed else attrs.get("unit")
    frame, unit = _in_our_unit(frame, stated, corner, sheet.name, record)
    if unit is None and not assumed:
        _say_assumed(frame, sheet.name, record, in_file=not isinstance(source, pd.DataFrame))
    frame.attrs = attrs | ({"unit": unit} if unit else {"unit": "km", "unit_assumed": True})
    keep_sources(record, "distances", [source])
    # The fingerprint does not cover attrs, and a study has no key for these columns.
    keep_options(record, distance_unit=frame.attrs["unit"])
    record.in_memory |= bool(columns)
    return record.attach(frame)


def _say_assumed(frame: pd.DataFrame, name: str, record: Provenance, *, in_file: bool) -> None:
    how = tr('Write "km" or "min" in the corner cell, or as the header of the distances.')
    if not in_file:
        how = tr('Set its attrs["unit"] to "km" or "min": a merge or a concat can drop it.')
    say = record.note if in_file else record.warn
    if (frame.to_numpy() > _LIKELY_METRES).mean() > 0.5:
        say = record.warn
        how = tr(
            'Yet most values are above 2,000. If they are metres, write "m" in the corner cell, or '
            "name the column distance_m."
        )
    say(tr("{file} states no unit, so it was read as km. {remedy}", file=name, remedy=how))


def _pair(source: object, site: object) -> str:
    return tr("{source} to {site}", source=source, site=site)


def _label(cell: object) -> str:
    text = cell_text(cell)
    return text[1:] if text.startswith("'") and text[1:].startswith(_ACTIVE) else text


def _matrix(
    table: Table, cells: pd.DataFrame, rows: list[object], sites: list[object]
) -> pd.DataFrame:
    if not cells.size:
        message = tr("{file} holds no distances. Give it a column for each site.")
        raise InputError(message, file=table.name)
    if all(dtype.kind in "iuf" for dtype in set(cells.dtypes)):
        values = cells.to_numpy(float, na_value=np.nan, copy=True)
    else:
        stacked = pd.concat([column for _, column in cells.items()], ignore_index=True)
        flat = table.parse(stacked, lambda i: _pair(rows[i % len(rows)], sites[i // len(rows)]))
        values = flat.reshape(len(sites), len(rows)).T
    return pd.DataFrame(values, index=rows, columns=sites, copy=False)


def _from_frame(source: pd.DataFrame, table: Table) -> tuple[pd.DataFrame, object]:
    cells = pd.DataFrame(source)
    cells.attrs = {}
    first = cells.columns[0] if cells.shape[1] else ""
    if isinstance(cells.index, pd.RangeIndex) and _CORNER.fullmatch(simplify(first)):
        cells = cells.set_index(first)
    return _matrix(table, cells, list(cells.index), list(cells.columns)), cells.index.name


def _from_wide(table: Table) -> tuple[pd.DataFrame, object]:
    frame = table.frame
    used = [
        i
        for i, header in enumerate(frame.columns)
        if header or any(map(cell_text, frame.iloc[:, i]))
    ]
    frame = frame.iloc[:, used]
    rows = [_label(cell) for cell in frame.iloc[:, 0]]
    sites = [_label(header) for header in frame.columns[1:]]
    if not all(rows) or not all(sites):
        place = tr("a column") if all(rows) else tr("row {row}", row=frame.index[rows.index("")])
        message = tr(
            "{file}: {place} has no id. Put the demand ids in the first column, and the site ids "
            "in the header."
        )
        raise InputError(message, file=table.name, place=place)
    return _matrix(table, frame.iloc[:, 1:], [*rows], [*sites]), frame.columns[0]


def _from_long(table: Table, found: Mapping[str, str]) -> pd.DataFrame:
    positions, ids = [], []
    for name in ("demand_id", "site_id"):
        text = table.text(found[name])
        if (text == "").any():
            rows = name_some(text.index[text == ""])
            message = tr("{file}: no {header!r} in rows {rows}. Fill it in.")
            raise InputError(message, file=table.name, header=found[name], rows=rows)
        at, labels = pd.factorize(table.frame[found[name]] if table.typed else text)
        positions.append(at)
        ids.append(list(labels) if table.typed else [_label(label) for label in labels])
    row, column = positions
    if (twice := pd.Index(row * len(ids[1]) + column).duplicated()).any():
        pairs = name_first(
            np.flatnonzero(twice), lambda i: _pair(ids[0][row[i]], ids[1][column[i]])
        )
        message = tr("{file}: repeated pairs: {pairs}. Keep one of each.")
        raise InputError(message, file=table.name, pairs=pairs)
    values = np.full((len(ids[0]), len(ids[1])), np.nan)
    values[row, column] = table.numbers(found["distance"])
    return pd.DataFrame(values, index=ids[0], columns=ids[1])


def _in_our_unit(
    frame: pd.DataFrame, stated: object, corner: object, name: str, record: Provenance
) -> tuple[pd.DataFrame, str | None]:
    if stated is not None:
        if stated not in ("km", "min"):
            raise unknown_choice(tr('unit in attrs["unit"]'), stated, ("km", "min"))
        return frame, str(stated)
    key = simplify(corner or "")
    version = re.fullmatch(r"(?:km|min)_v(\d+)", key)
    if version and int(version[1]) > FORMAT_VERSION:
        message = tr("{file} was written by a later nhlp-geo ({corner}). Upgrade to read it.")
        raise InputError(message, file=name, corner=corner)
    for pattern, (unit, factor) in _UNITS.items():
        if re.search(f"(^|_)({pattern})(_v\\d+)?$", key):
            if factor == 1:
                return frame, unit
            message = tr("{file}: {corner!r} was converted to {unit}.")
            record.note(message, file=name, corner=corner, unit=unit)
            return frame * factor, unit
    if re.fullmatch(_TIME, key):
        record.note("{file}: {corner!r} is taken to be in minutes.", file=name, corner=corner)
        return frame, "min"
    return frame, None


def align_distances(
    table: pd.DataFrame, demand_ids: Iterable[object], site_ids: Iterable[object]
) -> Floats:
    """Return the distances from each source (rows) to each site (columns), matched by label.

    Parameters
    ----------
    table
        As `read_distances` returns it. Other rows and columns than those asked for are ignored.
    demand_ids, site_ids
        Matched as in `match_ids`.

    Raises
    ------
    InputError
        If an id is missing or repeated, or a distance is missing, infinite or negative.
    """
    demand, sites = list(demand_ids), list(site_ids)
    try:
        rows = match_ids(demand, table.index, tr("rows (demand ids) of the distance table"))
        columns = match_ids(sites, table.columns, tr("columns (site ids) of the distance table"))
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
        values = _matrix(named, cells, demand, sites).to_numpy(copy=True)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():

        def cell(position: int) -> str:
            i, j = divmod(position, len(sites))
            return tr("{label} ({value:g})", label=_pair(demand[i], sites[j]), value=values[i, j])

        pairs = name_first(np.flatnonzero(wrong), cell)
        raise InputError(
            "The distance table has missing, infinite or negative values: {pairs}. Give every pair "
            "a distance of 0 or more, or remove those places.",
            pairs=pairs,
        )
    return values


def write_distances(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a wide CSV that `read_distances` reads back exactly, whole or not at all.

    Parameters
    ----------
    table
        Indexed by demand id, with a column per site id, and its unit in ``attrs["unit"]``.
    path
        The file to write or replace.
    """
    target, table = Path(path), read_distances(table)
    if target.suffix.lower() not in ("", ".csv", ".txt"):
        message = tr("{file}: distances are written as CSV. End the name with .csv.")
        raise InputError(message, file=target.name)
    corner = "id" if "unit_assumed" in table.attrs else f"{table.attrs['unit']} v{FORMAT_VERSION}"

    def inert(label: object) -> str:
        text = cell_text(label)
        return f"'{text}" if text.startswith(_ACTIVE) else text

    try:
        # The byte-order mark makes Excel read accents properly.
        with replacing(target) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as f:
            writer = csv.writer(f, lineterminator="\n")
            writer.writerow([corner, *map(inert, table.columns)])
            for label, row in zip(table.index, table.to_numpy(), strict=True):
                writer.writerow([inert(label), *row.tolist()])
    except OSError as error:
        message = tr(
            "{target} cannot be written ({why}). Close it in other programs, or choose another "
            "path."
        )
        raise InputError(message, target=target, why=error.strerror) from error
