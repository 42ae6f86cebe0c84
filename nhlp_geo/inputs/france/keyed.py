"""What income and price tables share: a list of sources, and rows keyed by INSEE's code."""

import os
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.inputs.france.codes import clean_codes
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.provenance import french_number

Sources: TypeAlias = Source | Iterable[Source]

SCALE = "geo_object|echelle_geo|nivgeo"
YEAR = "time_period|annee|millesime"
# Other scales reuse the codes of communes.
_OUR_SCALES = frozenset({"com", "arm", "iris", "commune"})


def each_source(sources: Sources) -> list[Source]:
    """List one source or several, without a path that is given twice."""
    if isinstance(sources, str | pd.DataFrame) or not isinstance(sources, Iterable):
        return [sources]
    listed = {os.fspath(s) if isinstance(s, str | os.PathLike) else id(s): s for s in sources}
    return list(listed.values())


def fitted(columns: Columns, sheet: Sheet, *, alone: bool) -> Columns:
    """Among several files, the user's mapping applies to those that have its headers."""
    if alone:
        return columns
    held = set(map(simplify, sheet.header))
    return columns.mapped({k: v for k, v in columns.chosen.items() if simplify(v) in held})


def read_keyed(sheet: Sheet, columns: Columns, found: dict[str, str]) -> tuple[Table, pd.Series]:
    """Return the rows that are about a commune, arrondissement or district, and their codes."""
    if "code" not in found:
        raise columns.missing("code", sheet.header, sheet.name, "INSEE's code, such as 92012")
    table = sheet.read(list(found.values()))
    if "scale" in found:
        scales = table.text(found["scale"])
        table = table.rows(scales.isin([s for s in scales.unique() if simplify(s) in _OUR_SCALES]))
    codes = clean_codes(table.frame[found["code"]])
    coded = np.asarray(codes != "", bool)
    if not coded.any():
        raise InputError(
            f"{sheet.name}: column {found['code']!r} holds no commune's INSEE code, such as 92012. "
            f"Give a table by commune; or to use another column, {columns.how_to_map('code')}"
        )
    if not coded.all():
        cells = table.text(found["code"])[~coded]
        rows = [f"{row} ({cell[:20]!r})" for row, cell in cells.items()]
        count = f"{french_number(len(rows), ',d')} lignes sans code de commune ont été écartées"
        french = count if len(rows) > 1 else "une ligne sans code de commune a été écartée"
        table.record.note(
            f"{sheet.name}: left out for want of a commune code: row {name_some(rows, 3)}.",
            fr=f"{sheet.name} : {french}.",
        )
    return table.rows(coded), codes[coded]


def check_unique(table: Table, keys: pd.DataFrame) -> None:
    """Refuse two rows for one place. The first column of `keys` is the code."""
    if (twice := keys.duplicated()).any():
        raise InputError(
            f"{table.name}: repeated codes: {name_some(keys.iloc[:, 0][twice].unique())}. "
            "Keep one row for each."
        )


def check_scale(
    table: Table, header: str, values: pd.Series, usual: tuple[int, int], unit: str
) -> None:
    """Warn of a column in another unit, or whose thousands were taken for decimals."""
    known = values[values > 0]
    if len(known) and not usual[0] <= (middle := known.median()) <= usual[1]:
        table.record.warn(
            f"{table.name}: {header!r} is about {middle:g}, which is unlikely in {unit}. Check its "
            "unit and its decimal mark (--decimal).",
            fr=f"{table.name} : « {header} » vaut environ {french_number(middle, ',.8g')}, ce "
            "qui est improbable. Vérifiez son unité et son séparateur décimal.",
        )


def check_range(
    table: Table, header: str, values: pd.Series, codes: pd.Series, most: float = np.inf
) -> None:
    """Refuse negative or infinite figures, and those above `most`."""
    if (wrong := np.asarray((values < 0) | (values > most) | np.isinf(values))).any():
        rule = f"between 0 and {most:g}" if np.isfinite(most) else "finite and 0 or more"
        pairs = zip(np.asarray(codes)[wrong], values[wrong], strict=True)
        found = name_some(f"{code} ({value:g})" for code, value in pairs)
        raise InputError(f"{table.name}: {header!r} must be {rule}. Correct {found}.")
