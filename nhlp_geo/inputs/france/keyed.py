"""What income and price tables share: layouts, several sources, and rows keyed by INSEE's code."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import clean_codes
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading, Sheet, open_table
from nhlp_geo.locale import name_some, tr

Sources: TypeAlias = Source | Iterable[Source]
ReaderT = TypeVar("ReaderT")

SCALE = "geo_object|echelle_geo|nivgeo"
YEAR = "time_period|annee|millesime"
# Other scales reuse the codes of communes.
_OUR_SCALES = frozenset({"com", "arm", "iris", "commune"})


@dataclass(frozen=True)
class Layout(Generic[ReaderT]):
    """One way in which incomes, prices or sales are published.

    Attributes
    ----------
    marks
        The columns that tell it, as in `Columns.usual`. The layout with the most marks, all
        present, is taken; one with none takes any table.
    publisher
        Who is credited for a table in this layout.
    """

    marks: Mapping[str, str]
    read: ReaderT
    publisher: str | None = None

    def fits(self, sheet: Sheet, chosen: Mapping[str, str]) -> bool:
        """Say whether a table has every mark, given the user's mapping."""
        marks = Columns(None, self.marks, {k: v for k, v in chosen.items() if k in self.marks})
        return all(marks.matches(name, sheet.header) for name in self.marks)


def recognise(
    layouts: Iterable[Layout[ReaderT]], sheet: Sheet, columns: Columns
) -> Layout[ReaderT]:
    """Return the layout of a table, and credit its publisher."""
    fitting = [layout for layout in layouts if layout.fits(sheet, columns.chosen)]
    layout = max(fitting, key=lambda layout: len(layout.marks))
    sheet.reading.record.credit(*filter(None, [layout.publisher]))
    return layout


def open_tables(
    sources: Sources, columns: Columns, reading: Reading, layouts: Iterable[Layout[Any]]
) -> list[tuple[Sheet, Columns]]:
    """Open one source or several, each once, with the part of the mapping that applies to it."""
    if isinstance(sources, str | pd.DataFrame) or not isinstance(sources, Iterable):
        sources = [sources]
    listed = {os.fspath(s) if isinstance(s, str | os.PathLike) else id(s): s for s in sources}
    known = [reading.known, *(Columns(None, layout.marks).known for layout in layouts)]
    reading = replace(reading, known=lambda key: any(knows(key) for knows in known))
    record = reading.record
    # A study joins each kind of table once, and from files.
    record.in_memory |= str(columns.key) in record.options
    record.in_memory |= any(isinstance(source, pd.DataFrame) for source in listed.values())
    sheets = [open_table(source, reading) for source in listed.values()]
    keep_sources(record, reading.role, list(listed.values()))
    keep_options(record, **{str(columns.key): columns.chosen or None})
    return [(sheet, _fitted(columns, sheet) if sheets[1:] else columns) for sheet in sheets]


def _fitted(columns: Columns, sheet: Sheet) -> Columns:
    """Among several files, the user's mapping applies to those that have its headers."""
    held = set(map(simplify, sheet.header))
    return columns.mapped({k: v for k, v in columns.chosen.items() if simplify(v) in held})


def read_keyed(sheet: Sheet, columns: Columns, found: dict[str, str]) -> tuple[Table, pd.Series]:
    """Return the rows that are about a commune, arrondissement or district, and their codes."""
    if "code" not in found:
        raise columns.missing("code", sheet.header, sheet.name, tr("INSEE's code, such as 92012"))
    table = sheet.read(list(found.values()))
    if "scale" in found:
        scales = table.text(found["scale"])
        table = table.rows(scales.isin([s for s in scales.unique() if simplify(s) in _OUR_SCALES]))
    codes = clean_codes(table.frame[found["code"]])
    coded = np.asarray(codes != "", bool)
    if not coded.any():
        raise InputError(
            "{file}: column {header!r} holds no commune's INSEE code, such as 92012. Give a table "
            "by commune; or to use another column, {remedy}",
            file=sheet.name,
            header=found["code"],
            remedy=columns.how_to_map("code"),
        )
    if not coded.all():
        cells = table.text(found["code"])[~coded]
        rows = name_some(
            (tr("{label} ({word!r})", label=r, word=c[:20]) for r, c in cells.items()), 3
        )
        message = tr("{file}: left out for want of a commune code: row {rows}.")
        table.record.note(message, file=sheet.name, rows=rows)
    return table.rows(coded), codes[coded]


def check_unique(table: Table, keys: pd.DataFrame) -> None:
    """Refuse two rows for one place. The first column of `keys` is the code."""
    if (twice := keys.duplicated()).any():
        message = tr("{file}: repeated codes: {codes}. Keep one row for each.")
        raise InputError(message, file=table.name, codes=name_some(keys.iloc[:, 0][twice].unique()))
