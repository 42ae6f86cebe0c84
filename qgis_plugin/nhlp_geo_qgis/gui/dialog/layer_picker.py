"""Pick a layer of the project or a file, and say which field holds what."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from ...choices import COLUMN_KEYS, columns, within
from ...engine.client import Options, worded
from ...study import sources
from ...study.answers import Answers
from ...text import tr
from ..controls import ALERT, Choice, column, plain_label, row
from .inspector import Inspector, Reply
from .layer_lists import LINES, POINTS, POLYGONS, OneLayer

_PER_ROW = 3
#: A layer with more features is not copied only to learn whether it might be an input.
_MOST_TO_SUGGEST = 20_000


class LayerPicker(QWidget):
    """The option `key`, and the columns that go with it. It maps only what the user chose."""

    edited = pyqtSignal()
    #: The list of fields has changed.
    listed = pyqtSignal(list)

    def __init__(self, key: str, label: str, *, name: str = "") -> None:
        super().__init__(objectName=name or key)
        self._key, self._columns = key, columns(key)
        self._other_columns: dict[str, str] = {}
        self._source = ""
        self._names: list[str] = []
        self._watched: set[str] = set()
        self._layer = OneLayer("layer", [LINES] if key == "roads" else [POINTS, POLYGONS])
        self._selected = QCheckBox(tr("Selected features only"), objectName="selected_only")
        self._more = QCheckBox(tr("More fields"), objectName="more")
        self._fields = {name: Choice(f"field_{name}", []) for name in self._columns}
        self._captions = [QLabel(caption) for caption in self._columns.values()]
        self._remarks = plain_label("remarks")
        self._remarks.setStyleSheet(ALERT)
        self.caption = QLabel(label)
        font = self.caption.font()
        font.setBold(True)
        self.caption.setFont(font)

        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for index, parts in enumerate(zip(self._captions, self._fields.values())):
            line, place = divmod(index, _PER_ROW)
            grid.setColumnStretch(place, 1)
            for offset, part in enumerate(parts):
                grid.addWidget(part, 2 * line + offset, place)
        top = row(self.caption, self._layer, wide=1)
        layout = column(self, top, row(self._selected, None, self._more), self._remarks)
        layout.insertLayout(1, grid)
        layout.setContentsMargins(0, 4, 0, 2)
        layout.setSpacing(3)
        self._more.toggled.connect(self._show_fields)
        self._layer.edited.connect(self._follow_source)
        for changed in (self._selected.toggled, *(f.activated for f in self._fields.values())):
            changed.connect(self.edited)
        self._list_fields([])
        self._follow_source()

    def values(self) -> Answers:
        """Return the layer or the file, if one is picked, and its columns."""
        if not (source := self._layer.value()):
            return {}
        if sources.is_reference(source):
            source = {**source, "selected_only": self._selected.isChecked()}
        mapped = {key: field.value() for key, field in self._fields.items() if field.value()}
        mapped.update(self._other_columns)
        return {self._key: source, **({COLUMN_KEYS[self._key]: mapped} if mapped else {})}

    def take(self, answers: Answers) -> None:
        """Show this picker's answers, and remove them."""
        source = answers.pop(self._key, None)
        mapped = answers.pop(COLUMN_KEYS.get(self._key, ""), {}) if source else {}
        self._layer.set_value(source)
        self._selected.setChecked(sources.is_reference(source) and source["selected_only"])
        for key, field in self._fields.items():
            field.set_value(mapped.get(key))
        self._other_columns = {k: v for k, v in mapped.items() if k not in self._fields}
        self._more.setChecked(not mapped.keys().isdisjoint(list(self._fields)[_PER_ROW:]))

    def names(self) -> dict[str, str]:
        """Return the labels for the engine's messages."""
        key, label = COLUMN_KEYS.get(self._key, self._key), self.caption.text()
        fields = {f"{key}.{name}": within(label, text) for name, text in self._columns.items()}
        return {self._key: label, key: label, **fields}

    def consult(self, inspector: Inspector, reading: Options, *, alone: bool = True) -> None:
        """Show how the engine reads the layer; with none, pick one that it takes for ours.

        Sites that are not `alone` are completed from communes, and may be left out.
        """
        if not self._source and alone and self._columns:
            self._suggest(inspector, reading)
        options = self.values()
        source = options.pop(self._key, None)
        if sources.is_reference(source) and not sources.layer_of(source):
            self._show({}, sources.missing(source))
        elif source and self._columns:
            reply = inspector.inspect(source, {"as": self._key, **reading, **options}) or {}
            # Only the engine knows a file's headers: QGIS would read some formats otherwise.
            if isinstance(source, str) and "columns" in reply:
                self._list_fields(reply["columns"])
            said = [reply.get("refusal"), *reply.get("warnings", [])] if alone else []
            self._show(reply, "\n".join(worded(each, inspector.names) for each in said if each))

    def _suggest(self, inspector: Inspector, reading: Options) -> None:
        for layer in self._layer.layers():
            if 0 < layer.featureCount() <= _MOST_TO_SUGGEST:
                reply = inspector.inspect(sources.reference(layer), reading) or {}
                if reply.get("kind") == self._key and not reply["refusal"]:
                    self._layer.set_value(sources.reference(layer))
                    return

    def _show(self, reply: Reply, remarks: str) -> None:
        read, units = reply.get("read", {}), reply.get("units", {})
        for (name, text), caption in zip(self._columns.items(), self._captions):
            caption.setText(f"{text} ({units[name]})" if name in units else text)
            field = self._fields[name]
            found = "" if field.value() else read.get(name, "")
            field.setItemText(0, f"{found} {tr('(automatic)')}".strip())
        self._remarks.setText(remarks)
        self._remarks.setVisible(bool(remarks))

    def _follow_source(self) -> None:
        source = self._layer.value()
        layer, now = sources.layer_of(source), sources.identity(source or "")
        if now != self._source:
            self._source, self._other_columns = now, {}
            self._selected.setChecked(False)
            for field in self._fields.values():
                field.set_value(None)
            self._list_fields([])
            self._show({}, "")
        if layer and sources.is_new(layer, self._watched):
            layer.updatedFields.connect(self._follow_source)
        if layer:
            self._list_fields(layer.fields().names())
        self._selected.setEnabled(layer is not None)
        self._show_fields()
        self.edited.emit()

    def _list_fields(self, names: list[str]) -> None:
        if names == self._names and names:
            return
        self._names = names
        for field in self._fields.values():
            kept = field.value()
            field.clear()
            field.addItem(tr("(automatic)"), "")
            for name in names:
                field.addItem(name, name)
            field.set_value(kept)
        self.listed.emit(names)

    def _show_fields(self) -> None:
        shown = bool(self._source)
        self._selected.setVisible(shown)
        self._more.setVisible(shown and len(self._columns) > _PER_ROW)
        self._remarks.setVisible(bool(self._remarks.text()))
        for index, parts in enumerate(zip(self._captions, self._fields.values())):
            for part in parts:
                part.setVisible(shown and (index < _PER_ROW or self._more.isChecked()))
