"""The summary of a plan, and the buttons that open its pages."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import QLocale, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QTextBrowser, QVBoxLayout, QWidget

from .. import results
from ..text import language, tr
from .controls import button, row


class ResultPage(QWidget):
    """Shows the last plan."""

    def __init__(self) -> None:
        super().__init__()
        self._folder = Path()
        self._summary = QTextBrowser(objectName="summary", openLinks=False)
        self._summary.document().setDocumentMargin(12)
        buttons = row(
            button("open_map", tr("Open the web map"), lambda: self._open("map.html")),
            button("open_report", tr("Open the report"), lambda: self._open("report.html")),
            button("open_folder", tr("Open the folder"), lambda: self._open("")),
            None,
        )
        layout = QVBoxLayout(self)
        layout.addWidget(self._summary)
        layout.addWidget(buttons)

    def show_plan(self, folder: Path, described: Any) -> None:
        """Show the plan of a folder, given the metadata of one of its styled layers."""
        self._folder = folder
        verdict, *rest = (
            "<p>" + escape(paragraph).replace("\n", "<br>") + "</p>"
            for paragraph in described.abstract().split("\n\n")
        )
        title = f"<h2>{escape(described.title())}</h2>"
        self._summary.setHtml("".join([title, verdict, _chosen_sites(folder), *rest]))

    def _open(self, name: str) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._folder / name)))


def _chosen_sites(folder: Path) -> str:
    layer = results.open_layer(folder / results.PLAN, "sites")
    request = QgsFeatureRequest().setFilterExpression('"selected"').addOrderBy("dwellings", False)
    named = "name" in layer.fields().names()
    rows = [[tr("Site"), tr("Dwellings"), tr("Price (€/m²)"), tr("Spending (€)")]]
    for site in layer.getFeatures(request):
        figures = (site[column] for column in ("dwellings", "price", "spending"))
        name = site["name"] if named and site["name"] else site["id"]
        rows.append(
            [str(name), *(QLocale(language()).toString(float(each), "f", 0) for each in figures)]
        )
    lines = []
    for number, (name, *cells) in enumerate(rows):
        tag = "td" if number else "th"
        right = "".join(f'<{tag} align="right">{escape(cell)}</{tag}>' for cell in cells)
        lines.append(f'<tr><{tag} align="left">{escape(name)}</{tag}>{right}</tr>')
    return f'<table cellspacing="0" cellpadding="4">{"".join(lines)}</table>'
