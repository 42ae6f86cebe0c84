"""The dock's pages, as Qt's rich text. Whatever is not `Markup` is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any
from urllib.parse import quote, unquote

from qgis.PyQt.QtWidgets import QTextBrowser


class Markup(str):
    """Text that is already HTML."""

    __slots__ = ()


def join(*parts: str) -> Markup:
    """Put pieces end to end."""
    return Markup(
        "".join(p if isinstance(p, Markup) else escape(p).replace("\n", "<br>") for p in parts)
    )


def tag(name: str, *parts: str, how: str = "") -> Markup:
    """Wrap pieces in an element."""
    return Markup(f"<{name} {how}>{join(*parts)}</{name}>")


def link(action: str, site: str, text: str) -> Markup:
    """Return a link that does something to a plot."""
    return tag("a", text, how=f'href="{action}:{quote(site, safe="")}"')


def target(address: str) -> tuple[str, str]:
    """Return a link's action and plot."""
    action, _, site = address.partition(":")
    return action, unquote(site)


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """Return a table whose first column names, and whose others count."""

    def line(cell: str, cells: Sequence[str]) -> Markup:
        figures = (
            tag(cell, each, how='align="right" style="white-space: nowrap; padding-left: 6px"')
            for each in cells[1:]
        )
        return tag("tr", tag(cell, cells[0], how='align="left"'), *figures)

    titles = [tag("span", each, how='style="white-space: normal"') for each in head]
    lines = [line("th", titles), *(line("td", row) for row in rows)]
    return tag(
        "table", *lines, how='width="100%" cellspacing="0" cellpadding="2" style="margin-top: 6px"'
    )


def box(*parts: str) -> Markup:
    """Set an answer apart."""
    cell = tag("td", *parts, how='style="color: #1d2733"')
    return tag("table", tag("tr", cell), how='width="100%" cellpadding="6" bgcolor="#e8f1f8"')


def browser(name: str) -> Any:
    """Return a view that follows no link by itself."""
    view = QTextBrowser(objectName=name, openLinks=False)
    view.document().setDocumentMargin(6)
    return view
