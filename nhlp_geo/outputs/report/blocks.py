"""What a report is made of. The template has a macro for each kind of block."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from nhlp_geo.outputs.maps.content import Mark
from nhlp_geo.outputs.tables.tabular import Column, TableWriter

#: Longer tables are cut. The workbook has every row.
MOST_ROWS = 40


class Block(NamedTuple):
    """The name of a macro of the template, and what it shows."""

    kind: str
    content: Any


class Section(NamedTuple):
    """A titled part of the report. Blocks that are None are left out."""

    name: str
    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Table:
    """Written cells. Each row may start with a site's mark, and end with a bar from 0 to 1.

    `rest` counts the rows left out. It stands before the row numbered `gap`, or else at the end.
    """

    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    rest: str
    gap: int | None = None
    marks: Sequence[Mark] = ()
    bars: Sequence[float] = ()


def paragraph(*sentences: object, kind: str = "paragraph") -> Block | None:
    """Join the sentences that apply. The others are given as anything false."""
    text = " ".join(str(sentence) for sentence in sentences if sentence)
    return Block(kind, text) if text else None


def remark(*sentences: object) -> Block | None:
    """Join sentences, in small print."""
    return paragraph(*sentences, kind="remark")


def bullets(title: str, items: Iterable[str]) -> Block | None:
    """List items, each once."""
    listed = list(dict.fromkeys(items))
    return Block("bullets", (title, listed)) if listed else None


def pick(writer: TableWriter, name: str, frame: pd.DataFrame, keys: str = "") -> dict[str, Column]:
    """Word those columns of a table, all or those in `keys`, that hold something."""
    held = [key for key in keys.split() or frame if key in frame and frame[key].notna().any()]
    return writer.columns(name, frame[held])


def table(
    writer: TableWriter,
    columns: Mapping[str, Column],
    *,
    title: str = "",
    most: int = MOST_ROWS,
    last: int = 0,
    marks: Sequence[Mark] = (),
    bars: Sequence[float] = (),
) -> Block | None:
    """Write `most` rows of some columns: the first ones, and the `last` ones."""
    shown = list(columns.values())
    if not shown:
        return None
    count = len(shown[0].values)
    left_out = count - most
    kept = [row for row in range(count) if row < most - last or row >= count - last]
    cells = [[writer.written(each.values[row], each.kind) for row in kept] for each in shown]
    rest = writer.say.plural(
        "{count} more row is in tables.xlsx.", "{count} more rows are in tables.xlsx.", left_out
    )
    content = Table(
        title=title,
        headings=[column.heading for column in shown],
        numeric=[column.kind != "text" for column in shown],
        rows=[list(row) for row in zip(*cells, strict=True)],
        rest=rest if left_out > 0 else "",
        gap=most - last if last and left_out > 0 else None,
        marks=marks,
        bars=bars,
    )
    return Block("table", content)
