"""Rows in memory, with what is needed to read their numbers and to name their faults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.inputs.tabular.cells import Floats, as_text, decimal_marks, parse_numbers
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
            row = f"row {self.frame.index[i]}" if labels is None else labels[i]
            return f"{row}, column {column!r}"

        return pd.Series(self.parse(self.frame[column], place), self.frame.index)

    def parse(self, cells: pd.Series, place: Callable[[int], str]) -> Floats:
        """Return any cells of this table as floats. `place` says where a position is."""
        values, bad = parse_numbers(cells, lambda i: self._settle(str(cells.iloc[i]), place(i)))
        if bad.any():
            at = np.flatnonzero(bad)
            found = name_some((f"{str(cells.iloc[i])[:40]!r} ({place(i)})" for i in at[:5]), 5)
            more = f" and {len(at) - 5} more" if len(at) > 5 else ""
            raise InputError(
                f"{self.name}: not a number: {found}{more}. Write figures alone, with no unit."
            )
        return values

    def _settle(self, cell: str, place: str) -> str:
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
            raise InputError(
                f"{self.name}: {cell.strip()!r} ({place}) may have decimals or thousands. Say "
                'which mark is the decimal one: decimal="," or decimal="." (--decimal).'
            )
        mark = marks.pop()
        if mark not in cell:
            self.record.warn(
                f"{self.name}: {cell.strip()!r} ({place}) was read as thousands, since other "
                f"columns use {mark!r} for decimals. If that is wrong, set decimal (--decimal).",
                fr=f"{self.name} : « {cell.strip()} » a été lu en milliers, car d'autres colonnes "
                f"ont « {mark} » pour séparateur décimal. Si c'est à tort, précisez-le.",
            )
        return mark
