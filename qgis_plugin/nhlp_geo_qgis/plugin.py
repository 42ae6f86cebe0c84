"""What the plugin adds to QGIS, and takes away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from .algorithms.provider import Provider
from .engine import resident
from .identity import ICON, NAME
from .text import tr, use_locale


class Plugin:
    """A toolbar button, a menu and a Processing provider. qgis_process loads only the last."""

    def __init__(self, iface: Any) -> None:
        use_locale(QgsApplication.locale())
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        self._windows: Any = None

    def initProcessing(self) -> None:
        """Add the algorithms."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the button and the menu."""
        # On unloading, QGIS forgets only the packages that an import has named in this way.
        from .gui import controls, windows

        self.initProcessing()
        self._windows = ours = windows.Windows(self._iface)
        self._menu = QMenu(NAME, self._iface.mainWindow(), objectName="nhlp_geo_menu")
        self._menu.setIcon(QIcon(ICON))
        for name, label, action in (
            ("locate", tr("Where to build…"), ours.show_dialog),
            ("plans", tr("Plans and scenarios"), ours.show_dock),
            ("engine", tr("Engine…"), ours.show_setup),
            ("help", tr("Help"), controls.open_manual),
        ):
            entry = self._menu.addAction(label)
            entry.setObjectName(f"nhlp_geo_{name}")
            entry.triggered.connect(lambda _checked, action=action: action())
        self._menu.actions()[0].setIcon(QIcon(ICON))
        self._iface.addToolBarIcon(self._menu.actions()[0])
        self._iface.pluginMenu().addMenu(self._menu)

    def unload(self) -> None:
        """End any run, and remove all but the results and the project's study."""
        if self._menu is not None:
            self._windows.dispose()
            self._iface.removeToolBarIcon(self._menu.actions()[0])
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
        resident.release()
        self._provider = self._menu = self._windows = None
