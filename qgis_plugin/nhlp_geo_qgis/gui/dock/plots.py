"""What a click on a plot offers, on the map or in the dock."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtWidgets import QMenu

from ...errors import PluginError
from ...layers.results import Plan, Site
from ...study.answers import DECISIONS
from ...text import tr
from ..sitting import Sitting
from .markup import target

#: How near to a plot a click must be, in pixels. A chosen one has a larger symbol.
_REACH, _REACH_OF_CHOSEN = 8, 16


class Plots(QObject):
    """Adds to the map's menu, and follows the links of the dock's pages."""

    def __init__(self, sitting: Sitting, parent: Any) -> None:
        super().__init__(parent)
        self._sitting, self._canvas = sitting, sitting.iface.mapCanvas()
        #: The plan on show.
        self.plan: Plan | None = None
        self._canvas.contextMenuAboutToShow.connect(self._on_map)

    def watch(self, view: Any) -> None:
        """Make the links of a page work."""
        view.anchorClicked.connect(
            lambda address: self._follow(address.toEncoded().data().decode())
        )
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(lambda place: self._on_page(view, place))

    def _site(self, key: str) -> Site | None:
        try:
            return self.plan.named([key]).get(key) if self.plan else None
        except PluginError as error:
            self._sitting.runner.refuse(error)
            return None

    def _follow(self, address: str) -> None:
        action, key = target(address)
        if (site := self._site(key)) is None:
            return
        if action != "plot":
            self._sitting.decide(site, action if action in DECISIONS else None)
            return
        centre = site.shape.boundingBox().center()
        crs = self._canvas.mapSettings().destinationCrs()
        self._canvas.setCenter(
            QgsCoordinateTransform(site.shape.crs(), crs, QgsProject.instance()).transform(centre)
        )
        self._canvas.refresh()
        self._canvas.flashGeometries([site.shape], site.shape.crs())

    def _on_page(self, view: Any, place: Any) -> None:
        site = self._site(target(view.anchorAt(place))[1])
        menu = QMenu(view) if site else view.createStandardContextMenu()
        if site:
            self._offer(menu, site)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(view.viewport().mapToGlobal(place))

    def _on_map(self, menu: Any, event: Any) -> None:
        if not (self.plan and self.parent().isVisible()):
            return
        point, pixel = event.mapPoint(), self._canvas.mapUnitsPerPixel()
        crs, context = (
            self._canvas.mapSettings().destinationCrs(),
            QgsProject.instance().transformContext(),
        )
        around = QgsRectangle(point, point).buffered(_REACH_OF_CHOSEN * pixel)
        request = QgsFeatureRequest().setDestinationCrs(crs, context).setFilterRect(around)
        click = QgsGeometry.fromPointXY(point)

        def remoteness(site: Site) -> float:
            reach = _REACH_OF_CHOSEN if site.fields["selected"] else _REACH
            return float(site.shape.distance(click) / pixel / reach)

        try:
            nearest = min(self.plan.sites(request), key=remoteness, default=None)
        except PluginError:
            return
        if nearest and remoteness(nearest) <= 1:
            self._offer(menu, nearest)

    def _offer(self, menu: Any, site: Site) -> None:
        sitting, chosen = self._sitting, site.fields["selected"]
        answers = sitting.study.current.runs[-1].answers
        decided = next((key for key in DECISIONS if site.id in answers.get(key, [])), None)
        why = tr("Why this plot?") if chosen else tr("Why not this plot?")
        entries = {
            "force": (tr("Force this plot"), lambda: sitting.decide(site, "force")),
            "forbid": (tr("Forbid this plot"), lambda: sitting.decide(site, "forbid")),
            "release": (tr("Release this plot"), lambda: sitting.decide(site, None)),
            "why": (why, lambda: sitting.explain(site)),
        }
        del entries[decided or "release"]
        menu.addSeparator()
        # Many styles draw no title on a section. An ampersand would mark a shortcut.
        menu.addAction(site.name.replace("&", "&&")).setEnabled(False)
        for name, (label, action) in entries.items():
            entry = menu.addAction(label)
            entry.setObjectName(name)
            entry.setEnabled(not sitting.runner.activity.busy)
            entry.triggered.connect(lambda _checked, action=action: action())
