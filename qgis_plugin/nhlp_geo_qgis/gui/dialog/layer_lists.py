"""Lists of the project's layers. A chosen layer that has gone stays there, marked as missing."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QToolButton,
    QWidget,
)

from ...layers.results import is_result
from ...study import sources
from ...text import tr
from ..controls import shrinkable

_SHAPES = QgsWkbTypes.GeometryType
POINTS, LINES = _SHAPES.PointGeometry, _SHAPES.LineGeometry
POLYGONS, TABLES = _SHAPES.PolygonGeometry, _SHAPES.NullGeometry


class _Sources(QWidget):
    """A list, and a button that takes a file instead. `chosen` holds references and paths."""

    edited = pyqtSignal()

    def __init__(self, name: str, shapes: Sequence[Any], view: Any) -> None:
        super().__init__(objectName=name)
        self._shapes, self._view = shapes, view
        self.chosen: list[Any] = []
        self._offered: list[Any] = []
        browse = QToolButton(text="…", toolTip=tr("Use a file instead"))
        browse.clicked.connect(self._browse)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(view, 1)
        layout.addWidget(browse, 0, Qt.AlignmentFlag.AlignTop)
        project = QgsProject.instance()
        project.layersAdded.connect(self.relist)
        project.layersRemoved.connect(self.relist)

    def layers(self) -> list[Any]:
        """Return the project's layers of the right shapes. Our own results are never among them."""
        layers = QgsProject.instance().mapLayers().values()
        vectors = (each for each in layers if isinstance(each, QgsVectorLayer))
        found = [v for v in vectors if v.geometryType() in self._shapes and not is_result(v)]
        return sorted(found, key=lambda layer: layer.name().casefold())

    def choose(self, chosen: list[Any]) -> None:
        """Choose some layers or files."""
        self.chosen = list(chosen)
        self.relist()
        self.edited.emit()

    def relist(self, *_: object) -> None:
        """Catch up with the project."""
        offered = {layer.id(): sources.reference(layer) for layer in self.layers()}
        offered.update({sources.identity(each): each for each in self.chosen})
        self._offered = list(offered.values())
        self._view.blockSignals(True)
        self._view.clear()
        self._show(list(map(_label, self._offered)))
        self._view.blockSignals(False)

    def use_file(self, path: str) -> None:
        """Choose a file."""
        raise NotImplementedError

    def _show(self, labels: list[str]) -> None:
        raise NotImplementedError

    def _browse(self) -> None:
        start = QgsProject.instance().homePath()
        if path := QFileDialog.getOpenFileName(self, tr("Use a file instead"), start)[0]:
            self.use_file(path)


class OneLayer(_Sources):
    """A layer, a file, or nothing."""

    def __init__(self, name: str, shapes: Sequence[Any]) -> None:
        super().__init__(name, shapes, QComboBox(objectName="list"))
        shrinkable(self._view)
        self._view.activated.connect(self._pick)

    def value(self) -> Any:
        """Return the reference or the path."""
        return self.chosen[0] if self.chosen else None

    def set_value(self, value: Any) -> None:
        """Show a reference or a path."""
        self.choose([value] if value else [])

    def use_file(self, path: str) -> None:
        """Choose a file."""
        self.choose([path])

    def _pick(self, index: int) -> None:
        self.set_value([None, *self._offered][index])

    def _show(self, labels: list[str]) -> None:
        self._view.addItems(["", *labels])
        self._view.setCurrentIndex([None, *self._offered].index(self.value()))
        self._view.setToolTip(self.value() if isinstance(self.value(), str) else "")


class ManyLayers(_Sources):
    """Any number of layers and files, each with a tick."""

    def __init__(self, name: str, shapes: Sequence[Any]) -> None:
        super().__init__(name, shapes, QListWidget(objectName="list"))
        self._view.setFixedHeight(round(4.2 * self.fontMetrics().height()))
        self._view.itemChanged.connect(self._tick)

    def value(self) -> Any:
        """Return the references and the paths."""
        return list(self.chosen) or None

    def set_value(self, value: Any) -> None:
        """Tick some references or paths."""
        self.choose(value or [])

    def use_file(self, path: str) -> None:
        """Tick a file as well."""
        self.choose([each for each in self.chosen if each != path] + [path])

    def _tick(self, _item: Any) -> None:
        states = (self._view.item(place).checkState() for place in range(self._view.count()))
        ticked = zip(self._offered, states)
        self.chosen = [each for each, state in ticked if state == Qt.CheckState.Checked]
        self.edited.emit()

    def _show(self, labels: list[str]) -> None:
        # What is ticked comes first, where it is seen without scrolling.
        rows = sorted(zip(self._offered, labels), key=lambda row: row[0] not in self.chosen)
        self._offered = [source for source, _ in rows]
        for source, label in rows:
            ticked = source in self.chosen
            item = QListWidgetItem(label, self._view)
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)


def _label(source: Any) -> str:
    if isinstance(source, str):
        path, bar, part = source.partition("|")
        name, found = Path(path).name + bar + part, Path(path).exists()
    else:
        layer = sources.layer_of(source)
        name, found = layer.name() if layer else source["name"], layer and layer.isValid()
    return name if found else tr("{name} (missing)", name=name)
