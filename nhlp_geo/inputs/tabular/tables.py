"""The one table reader: text, workbooks and Parquet, plain or packed, and frames."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular import files
from nhlp_geo.inputs.tabular.cells import MISSING, as_text, cell_text, parse_numbers
from nhlp_geo.inputs.tabular.charsets import find_encoding
from nhlp_geo.inputs.tabular.delimited import Delimited
from nhlp_geo.inputs.tabular.files import Content, Source, contents, how_to_pick, split_source
from nhlp_geo.inputs.tabular.headers import FOOTNOTE, Known, find_header, simplify
from nhlp_geo.inputs.tabular.table import Table, check_headers
from nhlp_geo.inputs.tabular.workbooks import open_workbook
from nhlp_geo.locale import Option, name_some, tr
from nhlp_geo.provenance import Provenance

SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"})
_TOTAL = re.compile("total(_general)?|totaux|somme|sum")
_FRAMES = {
    "communes": tr("The communes frame"),
    "demand": tr("The demand frame"),
    "distances": tr("The distances frame"),
    "income": tr("The income frame"),
    "prices": tr("The prices frame"),
    "roads": tr("The roads frame"),
    "sites": tr("The sites frame"),
}


@dataclass(frozen=True)
class Reading:
    """What a reader looks for, the user's options, and the record that it writes to.

    Attributes
    ----------
    role
        The input's name in the record, such as "income".
    prefer
        Words that mark, by its name, the sheet or member to take among equals.
    """

    role: str
    known: Known
    record: Provenance
    encoding: str | None = None
    decimal: str | None = None
    prefer: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ",", "."):
            raise InputError('`decimal` must be "," or ".", not {decimal!r}.', decimal=self.decimal)

    @property
    def frame_name(self) -> str:
        """What messages call this input when it is given as a frame."""
        return _FRAMES.get(self.role) or tr("The frame")


@dataclass(frozen=True)
class Sheet:
    """A table whose header is known and whose rows are yet to be read.

    Attributes
    ----------
    title
        What is written above the header.
    """

    name: str
    part: str
    header: list[str]
    reading: Reading
    blocks: Callable[[Sequence[int]], Iterator[pd.DataFrame]]
    separator: str | None = None
    typed: bool = True
    title: str = ""

    def chunks(self, columns: Sequence[str] | None = None) -> Iterator[Table]:
        """Yield some columns, or all, a block of rows at a time."""
        positions = [i for i, name in enumerate(self.header) if columns is None or name in columns]
        if columns:
            check_headers(self.name, (self.header[i] for i in positions))
        for block in self.blocks(positions):
            yield self._table(block.set_axis([self.header[i] for i in positions], axis=1))

    def read(self, columns: Sequence[str] | None = None) -> Table:
        """Return some columns, or all, without blank rows, repeated headers and footnotes."""
        frames = [chunk.frame for chunk in self.chunks(columns)]
        frame = pd.concat(frames) if frames else pd.DataFrame()
        if not self.typed and len(frame):
            frame = self._without_total(self._without_labels(_without_filler(frame)))
        if not len(frame):
            raise InputError("{file} has no rows under its header. Check the file.", file=self.name)
        return self._table(frame)

    def _table(self, frame: pd.DataFrame) -> Table:
        reading = self.reading
        return Table(self.name, frame, reading.record, reading.decimal, self.separator, self.typed)

    def _without_total(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop a last row that is called a total, if a column adds up to it or it holds no more."""
        if len(frame) < 3 or not any(_TOTAL.fullmatch(simplify(c)) for c in frame.iloc[-1, :3]):
            return frame
        # Formulas are blank in a workbook that no spreadsheet has yet computed.
        filled = [sum(map(bool, map(cell_text, row))) for row in frame.tail(20).to_numpy()]
        bare, sparse = filled[-1] == 1, filled[-1] < min(filled[:-1])
        for position in range(frame.shape[1]):
            values, bad = parse_numbers(frame.iloc[:, position], lambda _: ".")
            above, last = np.nansum(values[:-1]), values[-1]
            # A total may count what a cell now gives in words, or not at all.
            gaps = bad.any() or (sparse and np.isnan(values).any())
            if bare or (last and np.isclose(above, last, rtol=1e-3)) or (gaps and last > above > 0):
                message = tr("{file}: row {row} holds totals, and was left out.")
                self.reading.record.note(message, file=self.name, row=frame.index[-1])
                return frame.iloc[:-1]
        return frame

    def _without_labels(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop a second header: a first row of words above every column of figures."""
        if len(frame) < 2:
            return frame
        figures = np.isfinite(parse_numbers(frame.iloc[1].astype(object), lambda _: ".")[0])
        labels = [cell_text(cell) for cell in frame.iloc[0][figures]]
        words = [text for text in labels if text.lower() not in MISSING]
        if len(words) < 2 or any(re.match(r"[-+−€.,\s]*(\d|inf)|#", word) for word in words):
            return frame
        message = tr("{file}: row {row} ({words}) was taken for a second header and left out.")
        self.reading.record.warn(
            message, file=self.name, row=frame.index[0], words=name_some(words, 3)
        )
        return frame.iloc[1:]


def _without_filler(frame: pd.DataFrame) -> pd.DataFrame:
    first = as_text(frame.iloc[:, 0])
    blank = np.flatnonzero((first == "") | first.str.match(FOOTNOTE.pattern, case=False))
    headers = np.flatnonzero(first.str.lstrip("\ufeff") == frame.columns[0])
    for position in range(1, frame.shape[1]):
        if len(blank):
            blank = blank[np.asarray(as_text(frame.iloc[blank, position]) == "", bool)]
        if len(headers):
            same = as_text(frame.iloc[headers, position]) == frame.columns[position]
            headers = headers[np.asarray(same, bool)]
    dropped = frame.index[np.concatenate([blank, headers])]
    return frame.drop(dropped) if len(dropped) else frame


def open_table(source: Source, reading: Reading) -> Sheet:
    """Find the table in a source, and its header."""
    if isinstance(source, pd.DataFrame):
        return _frame_sheet(source, reading)
    path, part = split_source(source, reading.role)
    held = contents(path)
    named = [c for c in held if c.member and part in (c.member, PurePosixPath(c.member).name)]
    if named:
        held, part = named, None
    elif len(held) > 1:
        held = [c for c in held if c.suffix in SUFFIXES and not _is_about_data(c.member)]
    sheets = [sheet for content in held for sheet in _sheets(content, reading)]
    if part and part not in [sheet.part for sheet in sheets]:
        parts = name_some(sheet.part for sheet in sheets if sheet.part) or tr("a single table")
        message = tr("{file} has no part named {part!r}. It holds: {parts}.")
        raise InputError(message, file=path.name, part=part, parts=parts)
    sheet = _choose(path, [s for s in sheets if any(s.header) and part in (None, s.part)], reading)
    reading.record.add_file(reading.role, path)
    return sheet


def _is_about_data(member: str | None) -> bool:
    words = simplify(PurePosixPath(member or "").stem).split("_")
    return not {"meta", "metadata", "readme", "lisezmoi"}.isdisjoint(words)


def _choose(path: Path, sheets: list[Sheet], reading: Reading) -> Sheet:
    if not sheets:
        raise InputError("{file} is empty, or holds no table. Check the file.", file=path.name)
    scores = [find_header([sheet.header], reading.known)[1] for sheet in sheets]
    likely = [s for s, score in zip(sheets, scores, strict=True) if 2 * score > max(scores)]
    likely = likely or sheets
    for word in reading.prefer:
        likely = [s for s in likely if word in simplify(s.part).split("_")] or likely
    if len(likely) > 1 and reading.prefer:
        # INSEE names its variants by adding words to the name of the main table.
        least = min(len(simplify(s.part).split("_")) for s in likely)
        if all(reading.prefer[0] in simplify(s.part).split("_") for s in likely):
            likely = [s for s in likely if len(simplify(s.part).split("_")) == least]
    if len(likely) > 1:
        raise InputError(
            "{file} holds several tables that could be {key}: {parts}. {remedy}",
            file=path.name,
            key=Option(reading.role),
            parts=name_some(s.part for s in likely),
            remedy=how_to_pick(path, likely[0].part),
        )
    if len(sheets) > 1:
        message = tr("Of the tables in {file}, {part!r} was read.")
        reading.record.note(message, file=path.name, part=likely[0].part)
    return likely[0]


def _sheets(content: Content, reading: Reading) -> list[Sheet]:
    start = content.read(4)
    if start == b"PAR1":
        return [_parquet_sheet(content, reading)]
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _workbook_sheets(content, reading)
    encoding = find_encoding(content, reading.encoding, reading.record)
    text = Delimited.sniff(content, encoding, reading.known)
    row, _ = find_header(text.top, reading.known)
    header = [cell_text(cell) for cell in text.top[row]] if text.top else []
    blocks = partial(text.blocks, row, reading.record)
    part, title = content.member or "", _title(text.top[:row])
    return [Sheet(content.name, part, header, reading, blocks, text.separator, False, title)]


def _title(rows: Sequence[Sequence[object]]) -> str:
    return " ".join(filter(None, (cell_text(cell) for row in rows for cell in row)))


def _frame_sheet(frame: pd.DataFrame, reading: Reading) -> Sheet:
    plain = pd.DataFrame(frame)
    if plain.index.name is not None and plain.index.name not in plain.columns:
        plain = plain.reset_index()
    plain = plain.set_axis(pd.RangeIndex(1, len(plain) + 1))
    plain.attrs = {}
    header = [cell_text(column) for column in plain.columns]
    return Sheet(reading.frame_name, "", header, reading, lambda at: iter([plain.iloc[:, [*at]]]))


def _parquet_sheet(content: Content, reading: Reading) -> Sheet:
    import pyarrow.parquet

    with content.path.open("rb") as file:
        packed = file.read(4) != b"PAR1"
    data = content.read() if packed else None

    @contextmanager
    def opened() -> Iterator[pyarrow.parquet.ParquetFile]:
        try:
            with pyarrow.parquet.ParquetFile(pa.BufferReader(data) if data else content.path) as f:
                yield f
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            message = tr("{file} is damaged ({why}). Get it again.")
            raise InputError(message, file=content.name, why=error) from error

    with opened() as parquet:
        schema, metadata = parquet.schema_arrow, parquet.metadata
        size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        index = (schema.pandas_metadata or {}).get("index_columns", ())
        names = sorted(schema.names, key=lambda name: name not in index)
    files.check_size(content.name, size)

    def blocks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        first, columns = 1, [names[i] for i in positions]
        with opened() as parquet:
            for batch in parquet.iter_batches(100_000, columns=columns):
                batch.validate(full=True)
                frame = batch.to_pandas(ignore_metadata=True)[columns]
                yield frame.set_axis(pd.RangeIndex(first, first + len(frame)))
                first += len(frame)

    header = [cell_text(name) for name in names]
    return Sheet(content.name, content.member or "", header, reading, blocks)


def _workbook_sheets(content: Content, reading: Reading) -> list[Sheet]:
    sheets = []
    for name, page in open_workbook(content, reading.record).items():
        top = page.top()
        row, _ = find_header(top, reading.known)
        header = [cell_text(cell) for cell in top[row]] if top else []
        blocks, title = partial(page.blocks, row, reading.record), _title(top[:row])
        sheets.append(Sheet(content.name, name, header, reading, blocks, typed=False, title=title))
    if content.member and len(sheets) == 1:
        return [replace(sheets[0], part=content.member)]
    return sheets
