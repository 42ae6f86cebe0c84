"""Pick a layer of the project or a file, and say which field holds what."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QGridLayout,
    QLabel,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..choices import COLUMN_KEYS, columns, within
from ..engine.client import Options, worded
from ..results import RESULT_PROPERTY
from ..text import tr
from .activity import ALERT
from .controls import Choice, row, shrinkable
from .inspector import Answer, Inspector

_PER_ROW = 3
#: A layer with more features is not copied only to learn whether it might be an input.
_MOST_TO_SUGGEST = 20_000


class Picked(NamedTuple):
    """A layer of the project. As a list, this is also how the settings remember it."""

    layer_id: str
    selected_only: bool


class LayerPicker(QWidget):
    """The option `key`, and the columns that go with it. It maps only what the user chose."""

    changed = pyqtSignal()

    def __init__(self, key: str, label: str, *, name: str = "", optional: bool = False) -> None:
        super().__init__(objectName=name or key)
        self._key, self._label, self._file, self._optional = key, label, "", optional
        self._columns = columns(key)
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
        self._fields = {column: Choice(f"field_{column}", []) for column in self._columns}
        self._captions = [QLabel(caption) for caption in self._columns.values()]
        self._remarks = QLabel(objectName="remarks", wordWrap=True)
        self._remarks.setTextFormat(Qt.TextFormat.PlainText)
        self._remarks.setStyleSheet(ALERT)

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
        layout.addWidget(self._remarks)
        self._layers.currentIndexChanged.connect(self._follow_layer)
        for changed in (self._selected.toggled, *(f.activated for f in self._fields.values())):
            changed.connect(self.changed)
        self._listed: object = None
        self._names: list[str] = []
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
        for key, field in self._fields.items():
            field.set_value(mapped.get(key))
        self._other_columns = {k: v for k, v in mapped.items() if k not in self._fields}

    def names(self) -> dict[str, str]:
        """Return the labels for the engine's messages."""
        key = COLUMN_KEYS.get(self._key, self._key)
        fields = {f"{key}.{c}": within(self._label, text) for c, text in self._columns.items()}
        return {self._key: self._label, key: self._label, **fields}

    def consult(self, inspector: Inspector, reading: Options) -> None:
        """Show how the engine reads the layer; with no layer, pick one that it takes for ours."""
        if self._layers.currentIndex() <= 0 and not self._optional:
            self._suggest(inspector, reading)
        layer, options = self._layers.currentLayer(), self.values()
        if layer and layer.fields().names() != self._names:
            self._follow_layer()
        if source := layer or options.get(self._key):
            del options[self._key]
            question = {"as": self._key, **reading, **options}
            answer = inspector.ask(source, question, selected_only=self._selected.isChecked())
            self._show_answer(answer or {}, inspector.names)

    def _suggest(self, inspector: Inspector, reading: Options) -> None:
        for index in range(self._layers.count()):
            layer = self._layers.layer(index)
            is_input = layer and not layer.customProperty(RESULT_PROPERTY)
            if is_input and 0 < layer.featureCount() <= _MOST_TO_SUGGEST:
                answer = inspector.ask(layer, reading) or {}
                if answer.get("kind") == self._key and not answer["refusal"]:
                    self._layers.setCurrentIndex(index)
                    return

    def _show_answer(self, answer: Answer, names: dict[str, str]) -> None:
        read, units = answer.get("read", {}), answer.get("units", {})
        for (column, text), caption in zip(self._columns.items(), self._captions):
            caption.setText(f"{text} ({units[column]})" if column in units else text)
            field = self._fields[column]
            found = "" if field.value() else read.get(column, "")
            field.setItemText(0, f"{found} {tr('(automatic)')}".strip())
        # Beside communes, the engine completes the sites: what it says of them alone may not hold.
        said = [] if self._optional else [answer.get("refusal"), *answer.get("warnings", [])]
        self._remarks.setText("\n".join(worded(each, names) for each in said if each))
        self._remarks.setVisible(bool(self._remarks.text()))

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
        is_new, self._listed, self._names = source != self._listed, source, names
        if is_new:
            self._other_columns = {}
            self._selected.setChecked(False)
        for field in self._fields.values():
            kept = None if is_new else field.value()
            field.clear()
            field.addItem(tr("(automatic)"), "")
            for name in names:
                field.addItem(name, name)
            field.set_value(kept)
            field.setEnabled(bool(source))
        self._show_answer({}, {})
        self._show_fields()
        self.changed.emit()

    def _show_fields(self) -> None:
        shown = bool(self._listed) or not self._optional
        self._selected.setVisible(shown)
        self._more.setVisible(shown and len(self._columns) > _PER_ROW)
        for index, parts in enumerate(zip(self._captions, self._fields.values())):
            for part in parts:
                part.setVisible(shown and (index < _PER_ROW or self._more.isChecked()))
