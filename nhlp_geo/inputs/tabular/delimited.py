"""Split delimited text into cells, a block at a time."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.charsets import HOW_TO_DECODE
from nhlp_geo.inputs.tabular.files import Content
from nhlp_geo.inputs.tabular.headers import FOOTNOTE, TOP_ROWS, Known, find_header, simplify
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

BLOCK = 8_000_000
_SAMPLE = 500_000
_LONGEST_LINE = 50_000_000
_SEPARATORS = "\t;|,"
_TEXT = pd.StringDtype("pyarrow")


@contextmanager
def _text(content: Content, encoding: str) -> Iterator[IO[str]]:
    # An outline as WKT passes the csv module's limit on a cell, which is global.
    limit = csv.field_size_limit(_LONGEST_LINE)
    try:
        with content.open() as stream, io.TextIOWrapper(stream, encoding=encoding) as text:
            yield text
    except UnicodeError as error:
        message = tr("{file} is not all in {encoding}. {remedy}")
        raise InputError(
            message, file=content.name, encoding=encoding, remedy=HOW_TO_DECODE
        ) from error
    except csv.Error as error:
        message = tr("{file} is not a table ({why}). Check the file.")
        raise InputError(message, file=content.name, why=error) from error
    finally:
        csv.field_size_limit(limit)


def _whole_rows(text: IO[str], size: int, name: str) -> str:
    """Read about `size` characters, and on to the end of a row."""
    parts = [text.read(size), text.readline(_LONGEST_LINE)]
    if len(parts[1]) == _LONGEST_LINE:
        raise InputError("{file} is not a table: it has a line of over 50 MB.", file=name)
    quotes = parts[0].count('"') + parts[1].count('"')
    while quotes % 2 and parts[-1] and len(parts) < 1000:
        parts.append(text.readline(_SAMPLE))
        quotes += parts[-1].count('"')
    return "".join(parts)


def _rows(text: IO[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(text, delimiter=separator, skipinitialspace=True)


def _top(sample: str, separator: str, known: Known) -> list[list[str]]:
    """Return the first rows, with the corner cell that R leaves out above its rows' names."""
    top = list(islice(_rows(io.StringIO(sample), separator), TOP_ROWS))
    filled = [row for row in top if "".join(row).strip()]
    width = len(filled[-1]) if filled else 0
    start = max((i for i, row in enumerate(filled) if len(row) != width), default=0)
    header, *rows = filled[start:] or [[]]
    titles = all(sum(map(bool, row)) < width - 1 or len(row) == 1 for row in filled[:start])
    if not (rows and titles and len(header) == width - 1):
        return top
    names, figures = [row[0] for row in rows], any(cell[:1].isdigit() for cell in rows[0][1:])
    named = len(set(names)) == len(names) and all(names) and not known(simplify(names[0]))
    # A decimal comma adds a cell to each row too, and so does a last separator.
    if named and figures and bool(header[-1]) == any(row[-1] for row in rows):
        quoted = f'"{header[0]}"' in sample and f'\n"{names[0]}"' in sample
        if quoted or (len(header) > 2 and header[0] and not known(simplify(header[0]))):
            header.insert(0, "")
    return top


def _spaced(top: list[list[str]], known: Known) -> bool:
    """Say whether rows that were split at their spaces make a table."""
    header, *rows = [row for row in top[find_header(top, known)[0] :] if row] or [[]]
    even = {len(row) for row in rows} == {len(header)}
    return even and set(_SEPARATORS).isdisjoint("".join(header))


@dataclass(frozen=True)
class Delimited:
    """A text file whose encoding and separator are known."""

    content: Content
    encoding: str
    separator: str
    top: list[list[str]]

    @classmethod
    def sniff(cls, content: Content, encoding: str, known: Known) -> "Delimited":
        """Take the separator that shows the most known headers, then the most even rows."""
        with _text(content, encoding) as text:
            sample = _whole_rows(text, _SAMPLE, content.name)
            if sample.lstrip()[:1] in ("<", "{"):
                raise InputError(
                    "{file} holds a web page, XML or JSON, not a table. Give a CSV or text file, a "
                    "workbook or Parquet.",
                    file=content.name,
                )
            declared = re.match(r'"?sep=(.)"?\n', sample)
            tops = {
                separator: _top(sample, separator, known)
                for separator in (declared[1] if declared else _SEPARATORS + " ")
            }
        if declared:
            tops[declared[1]][0] = []
        elif not _spaced(tops[" "], known):
            del tops[" "]

        def merit(separator: str) -> tuple[int, int]:
            top = tops[separator]
            row, score = find_header(top, known)
            if not top or len(top[row]) < 2:
                return 0, 0
            return score, sum(len(cells) == len(top[row]) for cells in top[row:])

        best = max(tops, key=merit)
        return cls(content, encoding, best, tops[best])

    def blocks(
        self, header_row: int, record: Provenance, positions: Sequence[int]
    ) -> Iterator[pd.DataFrame]:
        """Yield some columns of the rows under the header, indexed by their row number."""
        width, first = len(self.top[header_row]), header_row + 2
        with _text(self.content, self.encoding) as text:
            for _ in islice(_rows(text, self.separator), header_row + 1):
                pass
            while block := _whole_rows(text, BLOCK, self.content.name).rstrip("\x1a"):
                frame = self._regular(block, width, positions)
                if '"' in block and (frame is None or len(frame) <= block.count("\n", 0, -1)):
                    mended = self._without_runaways(block, width, first, record)
                    frame, block = frame if mended == block else None, mended
                if frame is None:
                    frame = self._ragged(block, width, first).iloc[:, list(positions)]
                frame.index = pd.RangeIndex(first, first + len(frame))
                first += len(frame)
                yield frame

    def _regular(self, block: str, width: int, positions: Sequence[int]) -> pd.DataFrame | None:
        """Parse well-formed rows with Arrow, which is many times faster than the csv module."""
        if block.count('"') % 2 or f'{self.separator} "' in block:
            return None
        names, data = [str(i) for i in range(width)], block.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[i] for i in positions],
                ),
            )
        except pa.ArrowInvalid:
            return None
        return table.to_pandas(types_mapper={pa.string(): _TEXT}.get, use_threads=False)

    def _without_runaways(self, block: str, width: int, first: int, record: Provenance) -> str:
        """Take as a plain sign each quote that would swallow lines which are rows of their own."""

        def cells(line: str) -> list[str]:
            quoting: Any = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
            return next(csv.reader([line], delimiter=self.separator, quoting=quoting), [])

        # An open quote swallows the added line, and is left for `_ragged` to refuse.
        lines, start, row, opened = [*io.StringIO(block), "end"], 0, first, []
        reader = csv.reader(lines[:], delimiter=self.separator, skipinitialspace=True)
        for _ in reader:
            span, start = range(start, reader.line_num), reader.line_num
            if len(span) > 1 and start < len(lines):
                rows = {i: cells(lines[i]) for i in span}
                whole = [len(each) == width for each in rows.values() if each]
                if whole[0] and 3 * sum(whole) > 2 * len(whole):
                    opened.append(row)
                    row += len(span) - 1
                    for i, each in rows.items():
                        quoted = ('"' + cell.replace('"', '""') + '"' for cell in each)
                        lines[i] = self.separator.join(quoted) + "\n"
            row += 1
        if opened:
            record.warn(
                "{file}: a quote opened in row {rows} would swallow the next rows, so it was read "
                "as a plain sign. Close it, or remove it.",
                file=self.content.name,
                rows=name_some(opened),
            )
        return "".join(lines[:-1])

    def _check_last_row(self, rows: list[list[str]], width: int, number: int) -> None:
        """Refuse a last row that stops short, with no line break, where no other row does."""
        *others, last = rows
        started = "".join(last).strip() and not FOOTNOTE.match(last[0])
        if started and len(last) < width and all(len(row) in (0, width) for row in others):
            message = tr(
                "{file} seems cut short: its last row, {number}, has {count} of {width} cells. Get "
                "the file again, or complete that row."
            )
            raise InputError(
                message, file=self.content.name, number=number, count=len(last), width=width
            )

    def _ragged(self, block: str, width: int, first: int) -> pd.DataFrame:
        rows: list[list[str]] = []
        # An open quote swallows this last line, which is how it shows.
        *parsed, last = _rows(io.StringIO(block.removesuffix("\n") + "\nend"), self.separator)
        if last != ["end"]:
            message = tr(
                "{file}: row {row} opens a quote that never closes. Close it, or remove it."
            )
            raise InputError(message, file=self.content.name, row=first + len(parsed))
        if not block.endswith("\n"):
            self._check_last_row(parsed, width, first + len(parsed) - 1)
        for number, cells in enumerate(parsed, first):
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    "{file}: row {number} has {count} cells but the header has {width}. Put quotes "
                    "round any value that holds {separator!r}.",
                    file=self.content.name,
                    number=number,
                    count=len(cells),
                    width=width,
                    separator=self.separator,
                )
            rows.append(cells[:width] + [""] * (width - len(cells)))
        return pd.DataFrame(rows, columns=range(width), dtype=_TEXT)
