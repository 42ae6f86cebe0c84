"""Controls that are made of several widgets."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QRadioButton, QWidget

from ...choices import Choices
from ..controls import Text, button, column, plain_label, row, shrinkable


class Either(QWidget):
    """A few choices, all in view."""

    edited = pyqtSignal()

    def __init__(self, name: str, choices: Choices) -> None:
        super().__init__(objectName=name)
        self._buttons = {value: QRadioButton(label) for value, label in choices}
        for each in self._buttons.values():
            each.clicked.connect(self.edited)
        column(self, row(*self._buttons.values(), None)).setContentsMargins(0, 0, 0, 0)

    def value(self) -> str | None:
        """Return the engine's word for the choice."""
        return next((value for value, each in self._buttons.items() if each.isChecked()), None)

    def set_value(self, value: Any) -> None:
        """Make a choice by the engine's word."""
        self._buttons.get(value, self._buttons[None]).setChecked(True)


class NumberOrField(QComboBox):
    """A number as typed, or one of a layer's fields."""

    edited = pyqtSignal()

    def __init__(self, name: str, hint: str) -> None:
        super().__init__(objectName=name, editable=True)
        self.setLineEdit(Text("", hint))
        self.setCompleter(None)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        shrinkable(self)
        self.editTextChanged.connect(self.edited)

    def offer(self, fields: list[str]) -> None:
        """List some fields, and leave the text as it is."""
        text = self.currentText()
        self.blockSignals(True)
        self.clear()
        self.addItems(fields)
        self.setEditText(text)
        self.blockSignals(False)

    def value(self) -> str | None:
        """Return the text."""
        return self.currentText().strip() or None

    def set_value(self, value: Any) -> None:
        """Show a value of a study file."""
        self.lineEdit().set_value(value)


class Listed(QWidget):
    """Ids that were chosen elsewhere, and a button that drops them."""

    edited = pyqtSignal()

    def __init__(self, name: str, label: str) -> None:
        super().__init__(objectName=name)
        self._ids: list[str] = []
        self._text = plain_label("ids")
        parts = row(self._text, button("drop", label, lambda: self.take({})), wide=0)
        column(self, parts).setContentsMargins(0, 0, 0, 0)

    def has_any(self) -> bool:
        """Tell whether there is anything to show."""
        return bool(self._ids)

    def value(self) -> list[str] | None:
        """Return the ids."""
        return list(self._ids) or None

    def take(self, answers: dict[str, Any]) -> None:
        """Show the ids, and remove them from the answers."""
        self._ids = answers.pop(self.objectName(), [])
        self._text.setText(", ".join(self._ids))
        self.edited.emit()
