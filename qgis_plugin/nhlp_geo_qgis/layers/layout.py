"""A plan on one A4 page: a print layout of the project, and its PDF."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsMarkerSymbol,
    QgsPrintLayout,
    QgsProject,
    QgsPropertyCollection,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont

from ..errors import PluginError
from ..identity import NAME, version
from ..text import tr
from .results import Plan, is_result

#: Left, top, width and height, in mm on a page of 297 × 210.
_BOXES = {
    "title": (10, 8, 277, 10),
    "map": (10, 20, 195, 170),
    "figures": (209, 20, 78, 58),
    "legend": (208, 80, 79, 110),
    "scale": (13, 178, 60, 10),
    "credits": (10, 192, 277, 12),
}
#: The legend's lines, headings included, that fit its box.
_LEGEND_LINES = 24


def make_layout(name: str, plan: Plan, view: Any) -> Any:
    """Add a plan's layout to the project: the ticked layers, in the extent of a map's settings."""
    project = QgsProject.instance()
    layout, manager = QgsPrintLayout(project), project.layoutManager()
    layout.initializeDefaults()
    names = (f"{NAME}: {name}" + f" ({n})" * (n > 1) for n in count(1))
    layout.setName(next(each for each in names if not manager.layoutByName(each)))

    tree = project.layerTreeRoot()
    layers = [layer for layer in tree.layerOrder() if tree.findLayer(layer).isVisible()]
    frame = QgsLayoutItemMap(layout)
    # A map with no size or no extent cannot be resized.
    frame.setRect(0, 0, *_BOXES["map"][2:])
    frame.setCrs(view.destinationCrs())
    frame.setExtent(view.extent())
    _placed(layout, frame, "map")
    frame.setLayers(layers)
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(view.extent())
    frame.setFrameEnabled(True)
    layout.setReferenceMap(frame)

    # The abstract's first paragraphs are the verdict and the key figures.
    figures = "\n\n".join(reversed(plan.described.abstract().split("\n\n")[:2]))
    others = [layer for layer in layers if not is_result(layer)]
    rights = [*plan.described.rights(), *(r for each in others for r in each.metadata().rights())]
    made = tr("Made with {program} {version}.", program=NAME, version=version())
    _label(layout, "title", f"{name} — {plan.described.title()}", 16)
    _label(layout, "figures", figures, 8)
    _label(layout, "credits", " · ".join([*dict.fromkeys(rights), made]), 7)
    _legend(layout, frame)
    _scale(layout, frame)
    manager.addLayout(layout)
    return layout


def export_pdf(layout: Any, path: Path) -> None:
    """Write a layout as a PDF, whose text stays text."""
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    if QgsLayoutExporter(layout).exportToPdf(str(path), settings) != (
        QgsLayoutExporter.ExportResult.Success
    ):
        raise PluginError(tr("QGIS could not write {path}.", path=path))


def _placed(layout: Any, item: Any, name: str) -> Any:
    left, top, width, height = _BOXES[name]
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(left, top))
    item.attemptResize(QgsLayoutSize(width, height))
    return item


def _font(size: float, *, bold: bool = False) -> Any:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _literal(text: str) -> str:
    """Keep a layout from running what a name holds between ``[%`` and ``%]``."""
    return text.replace("[%", "[\N{WORD JOINER}%")


def _label(layout: Any, name: str, text: str, size: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(_literal(text))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    font = _font(size, bold=name == "title")
    if hasattr(label, "setTextFormat"):  # From QGIS 3.24.
        label.setTextFormat(_text_format(font))
    else:
        label.setFont(font)
    _placed(layout, label, name)


def _text_format(font: Any) -> Any:
    text = QgsTextFormat.fromQFont(font)
    if hasattr(text, "setForcedBold"):  # From QGIS 3.26.
        text.setForcedBold(font.bold())
    return text


def _legend(layout: Any, frame: Any) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.setResizeToContents(False)
    legend.setSymbolHeight(3)
    legend.setSymbolWidth(5)
    kinds = QgsLegendStyle.Style
    for kind, bold in ((kinds.Subgroup, True), (kinds.SymbolLabel, False)):
        style, font = legend.rstyle(kind), _font(7, bold=bold)
        if hasattr(style, "setTextFormat"):  # From QGIS 3.30.
            style.setTextFormat(_text_format(font))
        else:
            style.setFont(font)
    legend.rstyle(kinds.Symbol).setMargin(QgsLegendStyle.Side.Top, 0.8)
    model = legend.model()
    model.rootGroup().removeAllChildren()
    listed = [(layer, keys) for layer in frame.layers() if (keys := _keys(layer))]
    # The longest lists give way first, from their middle.
    shown = [len(keys) for _, keys in listed]
    while sum(shown) + len(shown) > _LEGEND_LINES and max(shown) > 2:
        shown[shown.index(max(shown))] -= 1
    for (layer, keys), lines in zip(listed, shown):
        node, half = model.rootGroup().addLayer(layer), (lines + 1) // 2
        kept = keys[:half] + keys[len(keys) - (lines - half) :]
        for rank, (place, item) in enumerate(kept, 1):
            gap = " […]" * (rank == half and lines < len(keys))
            label = _literal(item.label() or layer.name()) + gap
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, place, label)
            QgsMapLayerLegendUtils.setLegendNodeCustomSymbol(
                node, place, _small(item.symbol().clone())
            )
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [place for place, _ in kept])
        model.refreshLayerLegend(node)
    _placed(layout, legend, "legend")


def _keys(layer: Any) -> list[tuple[int, Any]]:
    """Return each of a layer's ticked symbols, with its place in the layer's legend."""
    if not (isinstance(layer, QgsVectorLayer) and (renderer := layer.renderer())):
        return []
    return [
        (place, item)
        for place, item in enumerate(renderer.legendSymbolItems())
        if item.symbol()
        and (not item.isCheckable() or renderer.legendSymbolItemChecked(item.ruleKey()))
    ]


def _small(symbol: Any) -> Any:
    """Bring a symbol's markers down to the height of a line."""
    for part in symbol.symbolLayers():
        if isinstance(symbol, QgsMarkerSymbol):
            part.setDataDefinedProperties(QgsPropertyCollection())
        if part.subSymbol():
            _small(part.subSymbol())
    if isinstance(symbol, QgsMarkerSymbol):
        symbol.setSize(min(symbol.size(), 2.8))
    return symbol


def _scale(layout: Any, frame: Any) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(frame)
    bar.setStyle("Line Ticks Up")
    units = QgsUnitTypes.DistanceUnit
    bar.applyDefaultSize(units.DistanceKilometers if frame.scale() > 3e4 else units.DistanceMeters)
    bar.setNumberOfSegmentsLeft(0)
    bar.setTextFormat(_text_format(_font(7)))
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setBackgroundEnabled(True)
    _placed(layout, bar, "scale").resizeToMinimumWidth()
