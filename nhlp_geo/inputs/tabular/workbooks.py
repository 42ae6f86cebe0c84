"""Open a workbook, after a look at what its library would choke on or hide."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.files import Content, check_archive, explaining, parse_xml
from nhlp_geo.inputs.tabular.headers import TOP_ROWS
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

MAX_CELLS = 100_000_000
_EXTENT = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"')
_ERROR_CELL = re.compile(rb'r="(\w+)"(?: s="\d+")? t="e"')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: Cells merged down a column: that column, and their first and last rows, from 0.
Merge = tuple[int, int, int]


@dataclass(frozen=True)
class Page:
    """A sheet, in which a cell that is merged over several rows counts for each of them."""

    file: str
    cells: Any
    merges: Sequence[Merge]

    def top(self) -> list[list[Any]]:
        """Return the first rows."""
        rows: list[list[Any]] = self.cells.to_python(skip_empty_area=False, nrows=TOP_ROWS)
        self._fill(rows, 0)
        return rows

    def blocks(
        self, header_row: int, record: Provenance, positions: Sequence[int]
    ) -> Iterator[pd.DataFrame]:
        """Yield some columns of the rows under the header, indexed by their row number."""
        rows = self.cells.to_python(skip_empty_area=False)
        filled = [merge for merge in self._fill(rows, header_row + 1) if merge[0] in positions]
        figures = {m for m in filled if isinstance(rows[m[1]][m[0]], int | float)}
        message = tr("{file}: merged cells count for each of their rows: {cells}.")
        doubt = message.fill(file=self.file, cells=name_some(map(_range, sorted(figures))))
        if figures:
            record.warn(doubt + tr(" If a figure is their total, share it among them."))
        if words := [merge for merge in filled if merge not in figures]:
            record.note(message, file=self.file, cells=name_some(map(_range, words)))
        frame = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
        yield frame.iloc[header_row + 1 :, list(positions)]

    def _fill(self, rows: list[list[Any]], start: int) -> list[Merge]:
        """Copy merged cells down, but not into rows that hold nothing else. List those copied."""
        filled = []
        for column, first, last in sorted(self.merges):
            if start <= first < len(rows) and column < len(rows[0]) and rows[first][column] != "":
                below = [row for row in rows[first + 1 : last + 1] if any(c != "" for c in row)]
                if below := [row for row in below if row[column] == ""]:
                    filled.append((column, first, last))
                for row in below:
                    row[column] = rows[first][column]
        return filled


def _range(merge: Merge) -> str:
    (column, first, last), letters = merge, ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{first + 1}:{letters}{last + 1}"


def _merges_in_ods(xml: bytes) -> dict[str, list[Merge]]:
    """Find the merged cells of LibreOffice's sheets, which calamine does not list."""
    merges: dict[str, list[Merge]] = {}
    if not re.search(rb'number-rows-spanned="(?!1")', xml):
        return merges
    for table in parse_xml(xml).iter(f"{_ODS}table"):
        found, first = merges.setdefault(table.get(f"{_ODS}name", ""), []), 0
        for row in table.iter(f"{_ODS}table-row"):
            column = 0
            for cell in row:
                if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    found.append((column, first, first + height - 1))
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            first += int(row.get(f"{_ODS}number-rows-repeated", 1))
    return merges


def open_workbook(content: Content, record: Provenance) -> dict[str, Page]:
    """Return the sheets of an Excel or LibreOffice workbook, by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    data, name, errors = content.read(), content.name, []
    ods = b""
    if data.startswith(b"PK"):
        members = check_archive(name, io.BytesIO(data))
        with explaining(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
            ods = archive.read("content.xml") if "content.xml" in members else ods
            for member in members:
                if member.startswith("xl/worksheets/"):
                    with archive.open(member) as stream:
                        errors += _inspect(stream, name)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            pages = {sheet: book.get_sheet_by_name(sheet) for sheet in book.sheet_names}
        merges = _merges_in_ods(ods)
    except (CalamineError, SyntaxError, ValueError) as error:
        message = tr(
            "{file} cannot be read as a workbook ({why}). Save it again as .xlsx or CSV, with no "
            "password."
        )
        raise InputError(message, file=name, why=error) from error
    if errors:
        message = tr("{file}: cells that hold a formula's error were read as blank: {errors}.")
        record.warn(message, file=name, errors=name_some(errors))
    for sheet, cells in pages.items():
        for (first, column), (last, _) in cells.merged_cell_ranges or ():
            merges.setdefault(sheet, []).append((column, first, last))
    return {sheet: Page(name, cells, merges.get(sheet, ())) for sheet, cells in pages.items()}


def _inspect(sheet: IO[bytes], name: str) -> list[str]:
    """Return a sheet's cells in error. Refuse a vast sheet, whose blank cells take memory too."""
    block, errors = sheet.read(1 << 24), []
    if corner := _EXTENT.search(block, 0, 4096):
        width = sum(26**i * (letter - ord("@")) for i, letter in enumerate(corner[1][::-1]))
        if width * int(corner[2]) > MAX_CELLS:
            raise InputError(
                "{file} has a sheet that reaches {corner}, past the limit of {limit:,} cells. Copy "
                "the table to a new workbook, or to CSV.",
                file=name,
                corner=(corner[1] + corner[2]).decode(),
                limit=MAX_CELLS,
            )
    while block:
        if b't="e"' in block:
            errors += [cell.decode() for cell in _ERROR_CELL.findall(block)]
        block = sheet.read(1 << 24)
    return errors
