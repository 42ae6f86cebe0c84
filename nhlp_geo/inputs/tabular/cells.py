"""Turn cells into text and numbers, however a spreadsheet or a person wrote them."""

import unicodedata
from collections.abc import Callable
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# INSEE writes s (secret), ns (not significant), nd (not available) and so (not applicable).
MISSING = frozenset(
    "s ns nd nc so n.s. n.d. n.c. s.o. n/d na n/a #n/a nan null none - – — . .. … ///".split()  # noqa: SIM905
) | {""}
_TEXT = pd.StringDtype("pyarrow")
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUPED = r"^[+-]?[1-9]\d{0,2}(G\d{3})+(D\d*)?$"
_PLAIN = r"^[+-]?\d*D\d+(e[+-]?\d+)?$"


def cell_text(cell: object) -> str:
    """Write one cell as text: blank if missing, and 12.0 as 12."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip()
    # Some portals wrap each code and name in a list.
    if isinstance(cell, list | np.ndarray) and len(cell) == 1:
        return cell_text(cell[0])
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def as_text(cells: pd.Series) -> pd.Series:
    """Write a column as trimmed text, with blanks for missing values."""
    if isinstance(cells.dtype, pd.StringDtype):
        return cells.astype(_TEXT).fillna("").str.strip()
    return pd.Series([cell_text(cell) for cell in cells.tolist()], cells.index, dtype=_TEXT)


def _bare(text: pd.Series) -> pa.Array:
    """Remove currency signs, and spaces or apostrophes between thousands."""
    bare = pc.utf8_lower(pa.array(text, pa.large_string()))
    if pc.any(pc.match_substring_regex(bare, r"[^0-9.,a-df-z]")).as_py():
        for pattern, replacement in (
            (r"[\s\p{Z}]+", " "),
            (r"^'|^€ ?| ?(€|eur|euros?)( ?/ ?m[2²])?$", ""),
            (r"[ '’](\d{3})", r"\1"),
            ("−", "-"),
        ):
            bare = pc.replace_substring_regex(bare, pattern, replacement)
    return bare


def _matches(text: pa.Array, pattern: str, decimal: str = ".") -> pa.Array:
    group = "," if decimal == "." else "."
    return pc.match_substring_regex(
        text, pattern.replace("D", f"[{decimal}]").replace("G", f"[{group}]")
    )


def _marks(bare: pa.Array) -> set[str]:
    sure = bare.filter(pc.invert(_matches(bare, _EITHER)))
    return {mark for mark in ".," if pc.any(_matches(sure, f"{_PLAIN}|{_GROUPED}", mark)).as_py()}


def decimal_marks(text: pd.Series) -> set[str]:
    """Return the decimal marks that some cell proves: 1,5 does, and 1,500 does not."""
    return _marks(_bare(text))


def parse_numbers(
    cells: pd.Series, settle: Callable[[int], str]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the numbers of a column, NaN where there is none, and which cells are unreadable.

    Where a cell such as 1,234 reads two ways and the column does not tell which, `settle` is
    given its position and returns the decimal mark.
    """
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True), np.zeros(len(cells), bool)
    if isinstance(cells.dtype, pd.StringDtype):
        return _parse_text(as_text(cells), settle)
    objects = cells.to_numpy(object)
    typed = np.array([isinstance(c, Real) and not isinstance(c, bool) for c in objects], bool)
    values, bad = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    values[typed] = objects[typed]
    rest = np.flatnonzero(~typed)
    values[rest], bad[rest] = _parse_text(as_text(cells.iloc[rest]), lambda i: settle(rest[i]))
    return values, bad


def _parse_text(text: pd.Series, settle: Callable[[int], str]) -> tuple[Floats, NDArray[np.bool_]]:
    bare = _bare(text)
    percent = pc.ends_with(bare, "%")
    if pc.any(percent).as_py():
        bare = pc.utf8_rtrim(bare, " %")
    missing = pc.is_in(bare, pa.array(MISSING, bare.type))
    either = _matches(bare, _EITHER)
    grouped = {mark: pc.and_not(_matches(bare, _GROUPED, mark), either) for mark in ".,"}
    if pc.any(either).as_py():
        marks = _marks(bare[:1000]) if len(bare) > 100_000 else set()
        marks = marks or _marks(bare)
        mark = marks.pop() if len(marks) == 1 else settle(pc.index(either, True).as_py())
        grouped[mark] = pc.or_(grouped[mark], pc.and_(either, _matches(bare, _GROUPED, mark)))
    for mark, group in (".,", ",."):
        if pc.any(grouped[mark]).as_py():
            bare = pc.if_else(grouped[mark], pc.replace_substring(bare, group, ""), bare)
    bare = pc.replace_substring(bare, ",", ".")
    readable = _matches(bare, _NUMBER)
    values = pc.cast(pc.if_else(readable, bare, None), pa.float64()).to_numpy(False).copy()
    values[np.asarray(percent, bool)] /= 100
    return values, ~np.asarray(pc.or_(readable, missing), bool)
