"""Rows in memory, with what is needed to read their numbers and to name their faults."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import Floats, as_text, decimal_marks, parse_numbers
from nhlp_geo.inputs.tabular.ids import name_first, repeated
from nhlp_geo.inputs.tabular.recording import keep_options
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance


@dataclass(frozen=True)
class Table:
    """Cells as they were found, indexed by the row number that the user sees.

    Attributes
    ----------
    name
        What messages call it.
    decimal
        The user's word on numbers that read two ways.
    separator
        That of a text file.
    typed
        False where the format has no column types: text files and workbooks.
    """

    name: str
    frame: pd.DataFrame
    record: Provenance
    decimal: str | None = None
    separator: str | None = None
    typed: bool = True

    def rows(self, keep: Any) -> "Table":
        """Return the rows that a mask keeps."""
        return replace(self, frame=self.frame[np.asarray(keep, bool)])

    def text(self, column: str) -> pd.Series:
        """Return a column as trimmed text."""
        return as_text(self.frame[column])

    def numbers(self, column: str, labels: Sequence[object] | None = None) -> pd.Series:
        """Return a column as floats, NaN where blank or withheld. `labels` name the rows."""

        def place(i: int) -> str:
            row = tr("row {row}", row=self.frame.index[i]) if labels is None else labels[i]
            return tr("{row}, column {column!r}", row=row, column=column)

        return pd.Series(self.parse(self.frame[column], place), self.frame.index)

    def parse(self, cells: pd.Series, place: Callable[[int], str]) -> Floats:
        """Return any cells of this table as floats. `place` says where a position is."""
        values, bad = parse_numbers(cells, lambda i: self._settle(str(cells.iloc[i]), place(i)))
        if bad.any():
            found = name_first(np.flatnonzero(bad), lambda i: cited(cells.iloc[i], place(i)), 5)
            message = tr("{file}: not a number: {found}. Write figures alone, with no unit.")
            if not as_text(cells[bad]).str.contains(r"\d").any():
                message = tr("{file}: not a number: {found}. Write a figure, or empty the cell.")
            raise InputError(message, file=self.name, found=found)
        return values

    def check_range(
        self, column: str, values: Any, labels: Any, most: float = np.inf, *, positive: bool = False
    ) -> None:
        """Refuse figures that are infinite, negative or above `most`; if `positive`, 0 too."""
        values = np.asarray(values)
        wrong = np.isinf(values) | (values > most) | (values <= 0 if positive else values < 0)
        if wrong.any():
            rule = tr("finite and above 0") if positive else tr("finite and 0 or more")
            rule = tr("between 0 and {most:g}", most=most) if np.isfinite(most) else rule
            pairs = zip(np.asarray(labels)[wrong], values[wrong], strict=True)
            found = name_some(tr("{label} ({value:g})", label=a, value=b) for a, b in pairs)
            message = tr("{file}: {column!r} must be {rule}. Correct {found}.")
            raise InputError(message, file=self.name, column=column, rule=rule, found=found)

    def _settle(self, cell: str, place: str) -> str:
        keep_options(self.record, decimal=self.decimal)
        if self.decimal:
            return self.decimal
        if "." in cell and self.separator == ",":
            return "."
        marks: set[str] = set()
        for position in range(self.frame.shape[1]):
            column = self.frame.iloc[:1000, position]
            if column.dtype.kind == "O":
                marks |= decimal_marks(
                    pd.Series([c for c in column if isinstance(c, str)], dtype="string")
                )
        if len(marks) != 1:
            message = tr(
                "{file}: {cell} may have decimals or thousands. Say which mark is the decimal one: "
                "`decimal=,` or `decimal=.`."
            )
            raise InputError(message, file=self.name, cell=cited(cell, place))
        mark = marks.pop()
        if mark not in cell:
            message = tr(
                "{file}: {cell} was read as thousands, since other columns use {mark!r} for "
                "decimals. If that is wrong, set `decimal`."
            )
            self.record.warn(message, file=self.name, cell=cited(cell, place), mark=mark)
        return mark


def cited(cell: object, place: object) -> str:
    """Quote a cell for a message, and say where it is."""
    return tr("{cell!r} ({place})", cell=str(cell).strip()[:40], place=place)


def check_headers(name: str, headers: Iterable[str]) -> None:
    """Refuse two columns of one name, which could not be told apart."""
    if twice := repeated(headers):
        message = tr("{file}: several columns are named {repeated}. Keep one.")
        raise InputError(message, file=name, repeated=name_some(twice))
