"""Results on standard output, in a planner's words."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli.language import rendered
from nhlp_geo.cli.terminal import printable
from nhlp_geo.locale import tr

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.outputs.wording import Wording

#: For each column to show, its heading and how to write a value.
Layout = Mapping[str, tuple[str, Callable[[Any], str]]]
#: Unlike messages, results do not follow the system, since scripts may read them.
OUTPUT_LANGUAGE = ContextVar("output_language", default="en")
_MOST_ROWS = 40


def words() -> Wording:
    """Return the writer of numbers in the language of the results."""
    from nhlp_geo.outputs.wording import Wording

    return Wording(OUTPUT_LANGUAGE.get())


def percent(value: float) -> str:
    """Write a fraction, always to one decimal so that columns line up."""
    return words().percent(value, 1)


def score(value: float) -> str:
    """Write an objective, with enough decimals to tell runners-up apart."""
    return words().number(value, 4)


def terms(kind: str) -> Callable[[str], str]:
    """Return the writer of our own values of a kind, such as a status or a list of rules."""
    return lambda value: ", ".join(words().term(kind, each) for each in value.split(", "))


def spending(amount: float, budget: float | None) -> str:
    """Write an amount beside its budget."""
    spent = words().euros(amount)
    if not budget:
        return tr("{spent} (no budget)", spent=spent) if budget is None else spent
    share, total = percent(amount / budget), words().euros(budget)
    return tr("{spent}, {share} of the budget of {total}", spent=spent, share=share, total=total)


def objective_column(objective: str, *, worst: bool = False) -> tuple[str, Callable[[Any], str]]:
    """Return what to call an objective, and how to write it."""
    forms = {"sales": percent, "access": lambda value: words().access(math.exp(min(value, 700)))}
    name, form = words().term("score", objective), forms.get(objective, score)
    return tr("{objective} at worst", objective=name) if worst else name, form


def shown(text: str) -> str:
    """Return a message, or the user's own text, as standard output takes it."""
    return printable(rendered(text, OUTPUT_LANGUAGE.get()))


def write(text: str = "") -> None:
    """Write a line as it is given."""
    sys.stdout.write(shown(text) + "\n")


def say(template: str = "", /, **fields: object) -> None:
    """Write a sentence, which is given as to `tr`."""
    write(template and tr(template, **fields))


def show_table(frame: DataFrame, layout: Layout, title: str | None = None) -> None:
    """Write the first rows of a table, leaving out columns that are empty."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns = []
    for name, (heading, form) in layout.items():
        cells = ["" if _blank(value) else form(value) for value in frame[name][:_MOST_ROWS]]
        if any(cells):
            text = any(isinstance(value, str) for value in frame[name])
            table.add_column(shown(heading), justify="left" if text else "right", overflow="fold")
            columns.append([Text(shown(cell)) for cell in cells])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    if title:
        write("\n" + title)
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 120
    Console(width=width).print(table)
    if (rest := len(frame) - _MOST_ROWS) > 0:
        say("Further rows, in the results folder: {count:,}", count=rest)


def _blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
