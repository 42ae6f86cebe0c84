"""Rows of controls, some of which apply only to certain choices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...choices import within
from ...study.answers import Answers
from ..controls import Choice
from .compound import Listed

When = Callable[[], bool]
#: The first of these that a control has tells when it changes.
_SIGNALS = (
    "edited",
    "fileChanged",
    "currentIndexChanged",
    "toggled",
    "valueChanged",
    "textChanged",
)
_AT_FAULT = "color: #1d2733; background: #fde7d9; font-weight: bold;"


class _Row(NamedTuple):
    caption: Any
    control: Any
    when: When


class Section(QGroupBox):
    """A control has `value` and `set_value`, or for several options `values` and `take`."""

    edited = pyqtSignal()

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self._grid = QGridLayout(self)
        self._grid.setColumnStretch(1, 1)
        self._grid.setVerticalSpacing(4)
        self._rows: list[_Row] = []

    def add(self, label: str, control: Any, when: When = lambda: True, tip: str = "") -> Any:
        """Add a row, which is shown and counts only while `when` holds."""
        line, caption = len(self._rows), QLabel(label) if label else None
        control.setToolTip(tip)
        if caption:
            caption.setBuddy(control)
            caption.setToolTip(tip)
            self._grid.addWidget(caption, line, 0)
            self._grid.addWidget(control, line, 1)
        else:
            self._grid.addWidget(control, line, 0, 1, 2)
        self._rows.append(_Row(caption, control, when))
        changed = next(getattr(control, name) for name in _SIGNALS if hasattr(control, name))
        changed.connect(self.edited)
        return control

    def refresh(self) -> None:
        """Show the rows that apply."""
        for caption, control, when in self._rows:
            control.setVisible(when())
            if caption:
                caption.setVisible(when())
        self.setVisible(any(row.when() for row in self._rows))

    def values(self) -> Answers:
        """Return the answers of the rows that apply."""
        found = {}
        for _, control, when in self._rows:
            if when() and hasattr(control, "values"):
                found.update(control.values())
            elif when() and control.value() is not None:
                found[control.objectName()] = control.value()
        return found

    def take(self, answers: Answers) -> None:
        """Show the answers that have a row here, and remove them. Other rows start afresh."""
        for _, control, when in self._rows:
            name = control.objectName()
            if hasattr(control, "take"):
                control.take(answers if when() or isinstance(control, Listed) else {})
            else:
                start = getattr(control, "start", None)
                control.set_value(answers.pop(name, None) if when() else start)

    def names(self) -> dict[str, str]:
        """Return the labels for the engine's messages. Of two rows, the one that applies counts."""
        rows = sorted(self._rows, key=lambda row: row.when())
        return {key: label for row in rows for key, label in _names(row).items()}

    def point_at(self, option: str | None) -> Any:
        """Mark the row that holds an option, and no other. Return its control, if it is here."""
        shown = [row for row in self._rows if row.when() and option in _names(row)]
        for row in self._rows:
            marked = row.caption or getattr(row.control, "caption", row.control)
            marked.setStyleSheet(_AT_FAULT if row in shown[-1:] else "")
        return shown[-1].control if shown else None


def _names(row: _Row) -> dict[str, str]:
    caption, control, _ = row
    if hasattr(control, "names"):
        return dict(control.names())
    key, label = control.objectName().removesuffix("_mode"), (caption or control).text()
    found = {key: label}
    for index in range(control.count() if isinstance(control, Choice) else 0):
        entry = f"{key}={control.itemData(index) or control.default}"
        found[entry] = within(label, control.itemText(index))
    return found


def page(*columns: list[Any]) -> Any:
    """Set widgets in columns, on a page that scrolls if the screen is too small."""
    inside = QWidget()
    layout = QHBoxLayout(inside)
    for widgets in columns:
        column = QVBoxLayout()
        for widget in widgets:
            column.addWidget(widget)
        column.addStretch()
        layout.addLayout(column, 1)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(inside)
    return area
