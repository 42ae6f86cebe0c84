"""What the plugin adds to QGIS, and takes away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from .algorithms.provider import Provider
from .identity import ICON, NAME
from .text import tr, use_locale


class Plugin:
    """A toolbar button, a menu and a Processing provider. qgis_process loads only the last."""

    def __init__(self, iface: Any) -> None:
        use_locale(QgsApplication.locale())
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        self._dialog: Any = None

    def initProcessing(self) -> None:
        """Add the algorithms."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the button and the menu."""
        self.initProcessing()
        self._menu = QMenu(NAME, self._iface.mainWindow(), objectName="nhlp_geo_menu")
        self._menu.setIcon(QIcon(ICON))
        locate = self._menu.addAction(QIcon(ICON), tr("Where to build…"))
        locate.setObjectName("nhlp_geo_locate")
        locate.triggered.connect(lambda: self._shown())
        engine = self._menu.addAction(tr("Engine…"))
        engine.setObjectName("nhlp_geo_engine")
        engine.triggered.connect(lambda: self._shown().open_setup())
        self._iface.addToolBarIcon(locate)
        self._iface.pluginMenu().addMenu(self._menu)

    def unload(self) -> None:
        """End any run, and remove all but the results."""
        if self._dialog is not None:
            self._dialog.dispose()
        if self._menu is not None:
            self._iface.removeToolBarIcon(self._menu.actions()[0])
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
        self._provider = self._menu = self._dialog = None

    def _shown(self) -> Any:
        if self._dialog is None:
            from .gui import dialog

            self._dialog = dialog.PlanDialog(self._iface)
        self._dialog.show()
        self._dialog.raise_()
        self._dialog.activateWindow()
        return self._dialog
