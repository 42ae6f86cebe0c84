"""Split delimited text into cells, a block at a time."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.charsets import HOW_TO_DECODE
from nhlp_geo.inputs.tabular.files import Content
from nhlp_geo.inputs.tabular.headers import FOOTNOTE, TOP_ROWS, Known, find_header
from nhlp_geo.locale import tr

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
                separator: list(islice(_rows(io.StringIO(sample), separator), TOP_ROWS))
                for separator in (declared[1] if declared else _SEPARATORS)
            }
        if declared:
            tops[declared[1]][0] = []

        def merit(separator: str) -> tuple[int, int]:
            top = tops[separator]
            row, score = find_header(top, known)
            if not top or len(top[row]) < 2:
                return 0, 0
            return score, sum(len(cells) == len(top[row]) for cells in top[row:])

        best = max(tops, key=merit)
        return cls(content, encoding, best, tops[best])

    def blocks(self, header_row: int, positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        """Yield some columns of the rows under the header, indexed by their row number."""
        width, first = len(self.top[header_row]), header_row + 2
        with _text(self.content, self.encoding) as text:
            for _ in islice(_rows(text, self.separator), header_row + 1):
                pass
            while block := _whole_rows(text, BLOCK, self.content.name).rstrip("\x1a"):
                frame = self._regular(block, width, positions)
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
