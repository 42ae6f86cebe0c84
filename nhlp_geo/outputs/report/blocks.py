"""A report as it is written: sections of blocks. The template has a macro for each kind."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from nhlp_geo.locale import Message
from nhlp_geo.outputs.maps.content import map_content
from nhlp_geo.outputs.maps.marks import Mark, site_marks
from nhlp_geo.outputs.tables.tabular import Column, TableWriter
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

#: Longer tables are cut. The workbook has every row.
MOST_ROWS = 40


class Report:
    """What is reported on, and what has been written of it. Each method adds at the end."""

    def __init__(
        self, plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], lang: str
    ) -> None:
        self.plans, self.tables, self.words = plans, tables, Wording(lang)
        self.writer = TableWriter.of(plans, self.words, tables)
        self.contents = {label: map_content(view) for label, view in plans.items()}
        self.marks = site_marks(self.contents.values())
        #: Each section's name, title and blocks. A block is a macro's name and its arguments.
        self.sections: list[tuple[str, str, list[tuple[str, dict[str, Any]]]]] = []

    def section(self, name: str, title: str) -> None:
        """Start a section, and its first paragraph."""
        self.sections.append((name, self.words(title), []))
        self.paragraph()

    def add(self, macro: str, **arguments: Any) -> None:
        """Add a block."""
        self.sections[-1][2].append((macro, arguments))

    def paragraph(self, *sentences: str, small: bool = False) -> None:
        """Start a paragraph, with any sentences already worded. An empty one is left out."""
        self.sentences = list(sentences)
        self.add("paragraph", sentences=self.sentences, small=small)

    def say(self, template: str, /, **fields: object) -> None:
        """Add a sentence to the last paragraph."""
        self.sentences.append(self.words(template, **fields))

    def plural(self, one: str, many: str, count: float, /, **fields: object) -> None:
        """Add a sentence that agrees with a count."""
        self.sentences.append(self.words.plural(one, many, count, **fields))

    def bullets(self, title: str, items: Iterable[str]) -> None:
        """Add a list, if it has items."""
        if listed := list(items):
            self.add("bullets", title=self.words(title), items=listed)

    def table(self, name: str, frame: pd.DataFrame, keys: str = "", **layout: Any) -> None:
        """Add the columns of a table, all or those in `keys`, that hold something."""
        held = [key for key in keys.split() or frame if key in frame and frame[key].notna().any()]
        self.columns(list(self.writer.columns(name, frame[held]).values()), **layout)

    def columns(
        self,
        shown: Sequence[Column],
        *,
        title: Message | None = None,
        most: int = MOST_ROWS,
        last: int = 0,
        marks: Sequence[Mark] = (),
        bars: Sequence[float] = (),
    ) -> None:
        """Add `most` rows of some columns: the first ones, and the `last` ones.

        Each row may start with a site's mark, and end with a bar from 0 to 1.
        """
        if not shown:
            return
        count, say = len(shown[0].values), self.words
        kept = [row for row in range(count) if row < most - last or row >= count - last]
        rows = [[self.writer.written(c.values[row], c.kind) for c in shown] for row in kept]
        rest = say.plural(
            "{count} more row is in tables.xlsx.",
            "{count} more rows are in tables.xlsx.",
            count - most,
        )
        # The count of the rows left out stands in their place.
        cut = {"rest": rest, "gap": most - last} if count > most else {}
        self.add(
            "table",
            title=title and say(title),
            columns=shown,
            rows=rows,
            marks=marks,
            bars=bars,
            **cut,
        )
