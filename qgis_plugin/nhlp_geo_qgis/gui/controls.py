"""Controls that hold one option each. `value` is None where the engine's default applies."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QWidget,
)

from ..choices import Choices, within


class Choice(QComboBox):
    """A list whose first entry is the default. A value that it lacks becomes a further entry."""

    def __init__(self, name: str, choices: Choices, default: str | None = None) -> None:
        super().__init__(objectName=name)
        self.default = default
        shrinkable(self)
        for value, label in choices:
            self.addItem(label, value or "")

    def value(self) -> str | None:
        """Return the engine's word for the entry."""
        return self.currentData() or None

    def set_value(self, value: Any) -> None:
        """Pick an entry by the engine's word."""
        if value is not None and value != self.default and self.findData(str(value)) < 0:
            self.addItem(str(value), str(value))
        self.setCurrentIndex(max(0, self.findData(str(value))))


class Text(QLineEdit):
    """A value as typed. The engine reads it, so "250M", "30 %" and "0,5" are all understood."""

    def __init__(self, name: str, hint: str = "") -> None:
        super().__init__(objectName=name, placeholderText=hint)

    def value(self) -> str | None:
        """Return the text."""
        return self.text().strip() or None

    def set_value(self, value: Any) -> None:
        """Show a value of a study file."""
        if isinstance(value, Mapping):
            value = [f"{name}={each}" for name, each in value.items()]
        if isinstance(value, list):
            value = ", ".join(map(str, value))
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        self.setText("" if value is None else str(value))


class Share(Text):
    """A fraction, shown as a percentage where that loses nothing."""

    def set_value(self, value: Any) -> None:
        """Show a value of a study file."""
        exact = isinstance(value, float) and round(100 * value) / 100 == value
        super().set_value(f"{round(100 * value)} %" if exact else value)


class Count(QSpinBox):
    """A whole number from 1 up."""

    def __init__(self, name: str, default: int) -> None:
        super().__init__(objectName=name, minimum=1, maximum=1_000_000)
        self._default = default

    def set_value(self, value: Any) -> None:
        """Show a value of a study file."""
        self.setValue(self._default if value is None else int(value))


class Switch(QCheckBox):
    """An option that is off by default."""

    def __init__(self, name: str, label: str) -> None:
        super().__init__(label, objectName=name)

    def value(self) -> bool | None:
        """Return True if it is ticked."""
        return self.isChecked() or None

    def set_value(self, value: Any) -> None:
        """Tick or untick."""
        self.setChecked(bool(value))


class File(QgsFileWidget):
    """A file or a folder. A relative path starts from the project's folder."""

    def __init__(self, name: str, mode: Any = QgsFileWidget.StorageMode.GetFile) -> None:
        super().__init__(objectName=name)
        self.setStorageMode(mode)

    def value(self) -> Any:
        """Return the absolute path."""
        return _absolute(self.filePath()) if self.filePath().strip() else None

    def set_value(self, value: Any) -> None:
        """Show a path."""
        self.setFilePath(value or "")


class Files(File):
    """One file or several."""

    def __init__(self, name: str) -> None:
        super().__init__(name, QgsFileWidget.StorageMode.GetMultipleFiles)

    def value(self) -> Any:
        """Return the absolute paths."""
        paths = QgsFileWidget.splitFilePaths(self.filePath())
        return [_absolute(path) for path in paths if path.strip()] or None

    def set_value(self, value: Any) -> None:
        """Show some paths."""
        paths = value or []
        self.setFilePath(paths[0] if len(paths) == 1 else " ".join(f'"{path}"' for path in paths))


class Section(QGroupBox):
    """Rows of controls, some of which apply only to certain choices."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self._grid = QGridLayout(self)
        self._grid.setColumnStretch(1, 1)
        self._rows: list[tuple[Any, Any, Callable[[], bool]]] = []

    def add(
        self, label: str, control: Any, when: Callable[[], bool] = lambda: True, tip: str = ""
    ) -> Any:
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
        self._rows.append((caption, control, when))
        if isinstance(control, Choice):
            control.currentIndexChanged.connect(self.refresh)
        return control

    def refresh(self) -> None:
        """Show the rows that apply."""
        for caption, control, when in self._rows:
            control.setVisible(when())
            if caption:
                caption.setVisible(when())
        self.setVisible(any(when() for _, _, when in self._rows))

    def values(self) -> dict[str, Any]:
        """Return the options of the rows that apply."""
        found = {}
        for _, control, when in self._rows:
            if when() and hasattr(control, "values"):
                found.update(control.values())
            elif when() and control.value() is not None:
                found[control.objectName()] = control.value()
        return found

    def names(self) -> dict[str, str]:
        """Return the labels for the engine's messages. Of two rows, the one that applies counts."""
        found = {}
        for caption, control, _ in sorted(self._rows, key=lambda each: each[2]()):
            if hasattr(control, "names"):
                found.update(control.names())
                continue
            key = control.objectName()
            found[key] = label = (caption or control).text()
            for index in range(control.count() if isinstance(control, Choice) else 0):
                entry = f"{key.removesuffix('_mode')}={control.itemData(index) or control.default}"
                found[entry] = within(label, control.itemText(index))
        return found

    def take(self, options: dict[str, Any]) -> None:
        """Show the options that have a row here, and remove them from `options`."""
        for _, control, when in self._rows:
            if when() and hasattr(control, "take"):
                control.take(options)
            elif when():
                control.set_value(options.pop(control.objectName(), None))
        self.refresh()


def button(name: str, label: str, action: Callable[[], object]) -> Any:
    """Return a button that the Enter key does not press."""
    made = QPushButton(label, objectName=name, autoDefault=False)
    made.clicked.connect(lambda: action())
    return made


def row(*widgets: Any) -> Any:
    """Put widgets side by side. None is a space that stretches."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return holder


def shrinkable(combo: Any) -> None:
    """Keep a long entry from widening the dialog."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(8)


def _absolute(path: str) -> str:
    start = Path(QgsProject.instance().homePath() or Path.home())
    return str((start / Path(path.strip().strip('"')).expanduser()).absolute())
