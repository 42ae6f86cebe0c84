"""Pick a layer of the project or a file, and say which field holds what."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QGridLayout,
    QLabel,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..jobs import COLUMN_KEYS
from ..results import RESULT_PROPERTY
from ..text import tr
from ..vocabulary import columns
from .controls import Choice, row, shrinkable

_PER_ROW = 3


class Picked(NamedTuple):
    """A layer of the project. As a list, this is also how the settings remember it."""

    layer_id: str
    selected_only: bool


class LayerPicker(QWidget):
    """The option `key`, and the columns that go with it."""

    def __init__(self, key: str, label: str, *, name: str = "", optional: bool = False) -> None:
        super().__init__(objectName=name or key)
        self._key, self._file, self._optional = key, "", optional
        self._columns = columns(key) if key in COLUMN_KEYS else []
        self._other_columns: dict[str, str] = {}
        kinds = QgsMapLayerProxyModel.Filter
        self._layers = QgsMapLayerComboBox(objectName="layer")
        self._layers.setFilters(
            kinds.LineLayer if key == "roads" else kinds.PointLayer | kinds.PolygonLayer
        )
        self._layers.setAllowEmptyLayer(True)
        self._layers.setCurrentIndex(0)
        shrinkable(self._layers)
        browse = QToolButton(text="…", toolTip=tr("Use a file instead"))
        browse.clicked.connect(self._browse)
        self._selected = QCheckBox(tr("Selected features only"), objectName="selected_only")
        self._more = QCheckBox(tr("More fields"), objectName="more")
        self._more.toggled.connect(self._show_fields)
        self._fields = {column.key: Choice(f"field_{column.key}", []) for column in self._columns}
        self._captions = [QLabel(column.label) for column in self._columns]

        caption = QLabel(label)
        caption.setStyleSheet("font-weight: bold;")
        top = row(caption, self._layers, browse)
        top.layout().setStretch(1, 1)
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for index, parts in enumerate(zip(self._captions, self._fields.values())):
            line, place = divmod(index, _PER_ROW)
            grid.setColumnStretch(place, 1)
            for offset, part in enumerate(parts):
                grid.addWidget(part, 2 * line + offset, place)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 4)
        layout.addWidget(top)
        layout.addLayout(grid)
        layout.addWidget(row(self._selected, None, self._more))
        self._layers.currentIndexChanged.connect(self._follow_layer)
        self._listed: object = None
        self._follow_layer()

    def values(self) -> dict[str, Any]:
        """Return the layer or the file, if one is picked, and its columns."""
        layer = self._layers.currentLayer()
        source = Picked(layer.id(), self._selected.isChecked()) if layer else self._current_file()
        if not source:
            return {}
        mapped = {key: field.value() for key, field in self._fields.items() if field.value()}
        mapped.update(self._other_columns)
        return {self._key: source, **({COLUMN_KEYS[self._key]: mapped} if mapped else {})}

    def take(self, options: dict[str, Any]) -> None:
        """Show this picker's options, and remove them from `options`."""
        source = options.pop(self._key, None)
        mapped = options.pop(COLUMN_KEYS.get(self._key, ""), {})
        self._layers.setCurrentIndex(0)
        if isinstance(source, str):
            self._use_file(source)
        elif source and (layer := QgsProject.instance().mapLayer(source[0])):
            self._layers.setLayer(layer)
            self._selected.setChecked(bool(source[1]))
        else:
            return
        # What a study leaves unsaid is left to the engine, as on the command line.
        for key, field in self._fields.items():
            if key in mapped or field.value() != key:
                field.set_value(mapped.get(key))
        self._other_columns = {k: v for k, v in mapped.items() if k not in self._fields}

    def suggest(self) -> None:
        """List the layer's fields as they are now; with no layer, pick one whose fields fit."""
        if self._layers.currentLayer():
            self._follow_layer()
        if self._layers.currentIndex() > 0:
            return
        for index in range(self._layers.count()):
            layer = self._layers.layer(index)
            if layer and not layer.customProperty(RESULT_PROPERTY):
                names = layer.fields().names()
                fits = all(column.guess(names) for column in self._columns if column.needed)
                is_demand = self._key != "demand" and columns("demand")[1].guess(names)
                if fits and not is_demand:
                    self._layers.setCurrentIndex(index)
                    return

    def _current_file(self) -> str:
        is_file = self._layers.currentIndex() > 0 and not self._layers.currentLayer()
        return self._file if is_file else ""

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Use a file instead"), self._file)
        if path:
            self._use_file(path)

    def _use_file(self, source: str) -> None:
        self._file = source
        path, bar, part = source.partition("|")
        self._layers.setAdditionalItems([Path(path).name + bar + part])
        self._layers.setCurrentIndex(self._layers.count() - 1)
        self._follow_layer()

    def _follow_layer(self) -> None:
        layer, file = self._layers.currentLayer(), self._current_file()
        self._layers.setToolTip(file)
        self._selected.setEnabled(layer is not None)
        source = layer.id() if layer else file
        if file and self._columns:
            layer = QgsVectorLayer(file, "", "ogr")
        names = layer.fields().names() if layer else []
        if file and layer:
            names = [n for i, n in enumerate(names) if i not in layer.primaryKeyAttributes()]
        is_new, self._listed = source != self._listed, source
        if is_new:
            self._other_columns = {}
            self._selected.setChecked(False)
        for column in self._columns:
            field = self._fields[column.key]
            kept = column.guess(names) if is_new else field.value()
            field.clear()
            field.addItem(tr("(automatic)"), "")
            for name in names:
                field.addItem(name, name)
            field.set_value(kept)
            field.setEnabled(bool(source))
        self._show_fields()

    def _show_fields(self) -> None:
        shown = bool(self._listed) or not self._optional
        self._selected.setVisible(shown)
        self._more.setVisible(shown and len(self._columns) > _PER_ROW)
        for index, parts in enumerate(zip(self._captions, self._fields.values())):
            for part in parts:
                part.setVisible(shown and (index < _PER_ROW or self._more.isChecked()))
