"""Controls that hold one option each. `value` is None where the engine's default applies."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ..choices import Choices
from ..identity import NAME, manual
from ..text import language, tr

ALERT = "padding: 6px; color: #1d2733; background: #fde7d9; border-left: 4px solid #d55e00;"


class Choice(QComboBox):
    """A list, by default on the entry None or the first. A value that it lacks is added to it."""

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
        place = self.findData("" if value in (None, self.default) else str(value))
        self.setCurrentIndex(max(0, place))


class Text(QLineEdit):
    """A value as typed. The engine reads it, so "250M", "30 %" and "0,5" are all understood."""

    def __init__(self, name: str, hint: str = "", start: str | None = None) -> None:
        super().__init__(objectName=name, placeholderText=hint)
        #: What the box holds when its row first appears.
        self.start = start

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


def button(name: str, label: str, action: Callable[[], object]) -> Any:
    """Return a button that the Enter key does not press."""
    made = QPushButton(label, objectName=name, autoDefault=False)
    made.clicked.connect(lambda: action())
    return made


def plain_label(name: str) -> Any:
    """Return a label for words that are not ours, and so must never be taken for HTML."""
    label = QLabel(objectName=name, wordWrap=True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def row(*widgets: Any, wide: int | None = None) -> Any:
    """Put widgets side by side. None is a space that stretches, as does the one at `wide`."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    if wide is not None:
        layout.setStretch(wide, 1)
    return holder


def column(holder: Any, *widgets: Any) -> Any:
    """Stack widgets in `holder`, and return its layout. None is a space that stretches."""
    layout = QVBoxLayout(holder)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


def open_file(path: Path) -> None:
    """Hand a page, a PDF or a folder to the system."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def open_manual() -> None:
    """Open the manual that the plugin carries, in QGIS's language."""
    if page := manual(language()):
        open_file(page)
    else:
        text = tr("This copy of the plugin holds no manual. Install nhlp_geo_qgis.zip.")
        QMessageBox.information(None, NAME, text)


def confirm(parent: Any, question: str, verb: str, then: Callable[[], object]) -> None:
    """Ask before doing something, without holding QGIS up."""
    box = QMessageBox(parent, objectName="nhlp_geo_question")
    box.setWindowTitle(NAME)
    box.setIcon(QMessageBox.Icon.Question)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    agree = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    agree.setObjectName("agree")
    agree.clicked.connect(lambda: then())
    box.addButton(tr("Cancel"), QMessageBox.ButtonRole.RejectRole).setObjectName("decline")
    box.finished.connect(box.deleteLater)
    box.open()


def shrinkable(combo: Any) -> None:
    """Keep a long entry from widening the dialog."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(8)


def _absolute(path: str) -> str:
    start = Path(QgsProject.instance().homePath() or Path.home())
    return str((start / Path(path.strip().strip('"')).expanduser()).absolute())
