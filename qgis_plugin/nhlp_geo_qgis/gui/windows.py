"""The dialog and the dock, made once they are needed."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt

from ..study.scenarios import Study
from .dialog import window
from .dock.panel import Dock
from .sitting import Sitting

_DOCK_WIDTH = 380


class Windows:
    """A project that holds a plan opens with its dock."""

    def __init__(self, iface: Any) -> None:
        self._iface, self._study = iface, Study()
        self._made: tuple[Sitting, window.StudyDialog, Dock] | None = None
        self._study.opened.connect(self._greet)
        self._greet()

    def show_dialog(self) -> None:
        """Bring the dialog to the front."""
        self._parts()[1].present()

    def show_dock(self) -> None:
        """Bring the dock to the front."""
        self._parts()[2].setUserVisible(True)

    def show_setup(self) -> None:
        """Show the engine's settings."""
        self._parts()[0].runner.open_setup()

    def dispose(self) -> None:
        """End any work, and delete the windows."""
        self._study.close()
        if self._made:
            sitting, dialog, dock = self._made
            sitting.dispose()
            dialog.form.inspector.abandon()
            self._iface.removeDockWidget(dock)
            for each in (dialog, dock):
                each.hide()
                each.deleteLater()

    def _greet(self) -> None:
        if self._study.has_plan or self._study.unreadable:
            self.show_dock()

    def _parts(self) -> tuple[Sitting, window.StudyDialog, Dock]:
        if self._made is None:
            main, sitting = self._iface.mainWindow(), Sitting(self._iface, self._study)
            dialog = window.StudyDialog(sitting, main)
            dock = Dock(sitting, dialog.present)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
            main.resizeDocks([dock], [_DOCK_WIDTH], Qt.Orientation.Horizontal)
            dock.hide()
            sitting.greet()
            self._made = sitting, dialog, dock
        return self._made
