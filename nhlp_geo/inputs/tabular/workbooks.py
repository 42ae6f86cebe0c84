"""Open a workbook, after a look at what its library would choke on or hide."""

import io
import re
import zipfile
from typing import IO, Any

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.files import Content, check_archive, explaining
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

MAX_CELLS = 100_000_000
_EXTENT = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"')
_ERROR_CELL = re.compile(rb'r="(\w+)"(?: s="\d+")? t="e"')


def open_workbook(content: Content, record: Provenance) -> dict[str, Any]:
    """Return the sheets of an Excel or LibreOffice workbook, by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    data, name, errors = content.read(), content.name, []
    if data.startswith(b"PK"):
        members = check_archive(name, io.BytesIO(data))
        with explaining(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in members:
                if member.startswith("xl/worksheets/"):
                    with archive.open(member) as stream:
                        errors += _inspect(stream, name)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            pages = {sheet: book.get_sheet_by_name(sheet) for sheet in book.sheet_names}
    except CalamineError as error:
        message = tr(
            "{file} cannot be read as a workbook ({why}). Save it again as .xlsx or CSV, with no "
            "password."
        )
        raise InputError(message, file=name, why=error) from error
    if errors:
        message = tr("{file}: cells that hold a formula's error were read as blank: {errors}.")
        record.warn(message, file=name, errors=name_some(errors))
    return pages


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
