"""The main dialog: from layers to a styled plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsMessageLog, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QEvent, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QTabWidget, QVBoxLayout

from .. import jobs, results, settings
from ..engine.client import Engine
from ..engine.processes import Watcher
from ..errors import EngineMissingError, PluginError
from ..identity import ICON, NAME
from ..text import language, tr
from .activity import Activity
from .controls import button, row
from .form import Form
from .result_page import ResultPage
from .setup_dialog import SetupDialog

Action = Callable[[Engine], object]


class PlanDialog(QDialog):
    """Stays open beside the map. Closing it leaves a run going, in QGIS's task manager."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow(), objectName="nhlp_geo_dialog")
        self.setWindowTitle(tr("Where to build") + f" — {NAME}")
        self.setWindowIcon(QIcon(ICON))
        self._iface = iface
        self._form, self._result, self._activity = Form(), ResultPage(), Activity()
        self._setup = SetupDialog(self)
        self._last_action: Action | None = None
        self._tabs = QTabWidget(objectName="tabs")
        self._tabs.addTab(self._form.main_page, tr("Study"))
        self._tabs.addTab(self._form.advanced_page, tr("Advanced"))
        self._tabs.setTabEnabled(self._tabs.addTab(self._result, tr("Result")), False)
        self._idle_buttons = [
            button("demo", tr("Try the demo"), lambda: self._with_engine(self._demo)),
            button("open_study", tr("Open a study…"), self._ask_study_to_open),
            button("save_study", tr("Save the study…"), self._ask_study_to_save),
            button("engine", tr("Engine…"), self.open_setup),
            button("run", tr("Find the best sites"), lambda: self._with_engine(self._solve)),
        ]
        self._stop = button("stop", tr("Stop and keep the best plan"), self._stop_search)
        self._cancel = button("cancel", tr("Cancel"), self._activity.cancel)
        *tools, run = self._idle_buttons
        run.setDefault(True)
        close = button("close", tr("Close"), self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self._tabs, 1)
        layout.addWidget(self._activity)
        layout.addWidget(row(*tools, None, self._stop, self._cancel, run, close))

        self._activity.changed.connect(self._show_buttons)
        self._activity.reported.connect(self._follow)
        self._activity.failed.connect(self._on_failure)
        self._setup.accepted.connect(self._resume)
        self.finished.connect(self._remember)
        self._show_buttons()
        try:
            self._form.fill(settings.remembered_form())
        except (PluginError, AttributeError, LookupError, TypeError, ValueError):
            self._form.fill({})
        self.resize(1040, 560)

    def showEvent(self, event: Any) -> None:
        """Catch up with the project's layers."""
        self._form.catch_up()
        super().showEvent(event)

    def changeEvent(self, event: Any) -> None:
        """Catch up too when the user comes back from adding a layer or a field."""
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._form.catch_up()
        super().changeEvent(event)

    def open_setup(self) -> None:
        """Show the engine's settings, unless it is at work."""
        if not self._activity.busy:
            self._last_action = None
            self._setup.ask()

    def open_study(self, path: Path) -> None:
        """Fill the form from a study file."""

        def show(options: dict[str, Any]) -> None:
            self._form.fill(options)
            self._tabs.setCurrentIndex(0)
            self._activity.say(tr("Opened {path}.", path=path))

        self._with_engine(
            lambda engine: self._activity.start(
                lambda watcher: jobs.read_study(engine, path, watcher), show
            )
        )

    def save_study(self, path: Path) -> None:
        """Write the form as a study file, which the command line runs too."""

        def tell(copies: Path | None) -> None:
            copied = tr("Its layers are copied to {folder}.", folder=copies) if copies else ""
            self._activity.say((tr("Saved {path}.", path=path) + " " + copied).strip())

        def save(engine: Engine) -> None:
            options = self._form.options()
            self._activity.start(
                lambda watcher: jobs.save_study(engine, path, options, watcher), tell
            )

        self._with_engine(save)

    def dispose(self) -> None:
        """End any work, and delete the dialog."""
        self._remember()
        for activity in (self._activity, self._setup.activity):
            activity.abandon()
        self._form.inspector.abandon()
        self._setup.hide()
        self.hide()
        self.deleteLater()

    def _with_engine(self, action: Action) -> None:
        """Do something that needs the engine, after offering to set it up if there is none."""
        self._last_action = action
        try:
            action(replace(settings.engine(), names=self._form.names()))
        except EngineMissingError as error:
            named = settings.named_engine() or settings.overriding_engine()
            self._setup.ask(str(error) if named else "")
        except (PluginError, OSError) as error:
            self._activity.say(str(error), alert=True)

    def _resume(self) -> None:
        self._form.inspector.forget()
        self._form.catch_up()
        self._activity.say("")
        if self._last_action and not self._activity.busy:
            self._with_engine(self._last_action)

    def _solve(self, engine: Engine) -> None:
        # Above this run's progress or error, the last plan's summary would pass for its result.
        if self._tabs.currentWidget() is self._result:
            self._tabs.setCurrentIndex(0)
        options = self._form.options()
        self._remember()
        wanted = options["out"]
        options["out"] = folder = jobs.unused(wanted, _holds_plan)
        self._activity.start(
            lambda watcher: jobs.run(engine, "solve", options, watcher),
            lambda _printed: self._show_plan(folder, wanted),
        )

    def _demo(self, engine: Engine) -> None:
        wanted = self._form.folder("demo")
        folder = jobs.unused(wanted, Path.exists)

        def work(watcher: Watcher) -> dict[str, Any]:
            jobs.run(engine, "demo", {"out": folder, "lang": language()}, watcher)
            return jobs.read_study(engine, folder / "inputs" / "study.toml", watcher)

        def show(study: dict[str, Any]) -> None:
            if not self._form.has_data():
                self._form.fill({key: value for key, value in study.items() if key != "out"})
            robust = [file.parent for file in sorted(folder.glob(f"*/{results.PLAN}"))]
            self._show_plan(folder, wanted, robust)

        self._activity.start(work, show)

    def _show_plan(self, folder: Path, wanted: Path, beside: Sequence[Path] = ()) -> None:
        project = QgsProject.instance()
        was_empty = not project.count()
        for other in reversed(beside):
            hidden = results.add_plan(project, other)
            hidden.setItemVisibilityChecked(False)
            hidden.setExpanded(False)
        group = results.add_plan(project, folder)
        layers = [node.layer() for node in group.findLayers()]
        self._iface.setActiveLayer(layers[0])
        self._result.show_plan(folder, layers[0].metadata())
        self._tabs.setTabEnabled(self._tabs.indexOf(self._result), True)
        self._tabs.setCurrentWidget(self._result)
        message = tr("The plan is saved in {folder}.", folder=folder)
        if folder != wanted:
            message += " " + tr("The earlier results in {name} are kept.", name=wanted.name)
        self._activity.say(message)
        self._zoom_to(layers, was_empty=was_empty)
        self.show()

    def _zoom_to(self, layers: list[Any], *, was_empty: bool) -> None:
        ids, canvas = [layer.id() for layer in layers], self._iface.mapCanvas()
        project = QgsProject.instance()

        def zoom() -> None:
            # Degrees would squash the map. The CRS of a project in use is the user's choice.
            if was_empty and project.crs().isGeographic():
                project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
            extent = QgsRectangle()
            for layer in filter(None, map(project.mapLayer, ids)):
                shown = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
                extent.combineExtentWith(shown)
            extent.scale(1.15)
            canvas.setExtent(extent)
            canvas.refresh()

        # An empty project first takes the CRS of its new layers, once control returns to QGIS.
        QTimer.singleShot(0, zoom)

    def _ask_study_to_open(self) -> None:
        kinds = tr("Study files") + " (*.toml summary.json)"
        start = str(self._form.folder().parent)
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a study…"), start, kinds)
        if path:
            self.open_study(Path(path))

    def _ask_study_to_save(self) -> None:
        chooser = QFileDialog(self, tr("Save the study…"), QgsProject.instance().homePath())
        chooser.setNameFilter(tr("Study files") + " (*.toml)")
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix("toml")
        if chooser.exec():
            self.save_study(Path(chooser.selectedFiles()[0]))
        chooser.deleteLater()

    def _stop_search(self) -> None:
        self._activity.stop()
        self._stop.setEnabled(False)

    def _follow(self, event: dict[str, Any]) -> None:
        if event["event"] != "progress":
            QgsMessageLog.logMessage(event["message"], NAME, Qgis.MessageLevel.Info)
        elif not self._activity.stopping:
            self._stop.setEnabled(
                event.get("objective") is not None or event.get("stage") == "study"
            )

    def _on_failure(self, error: PluginError) -> None:
        self.show()
        if isinstance(error, EngineMissingError):
            self._setup.ask(str(error))

    def _show_buttons(self) -> None:
        idle, busy = self._idle_buttons, [self._stop, self._cancel]
        # One set goes before the other comes, or the dialog would widen to hold both.
        hidden, shown = (idle, busy) if self._activity.busy else (busy, idle)
        for each in hidden:
            each.hide()
        for each in shown:
            each.show()
        self._stop.setEnabled(False)
        self._form.inspector.pause(paused=self._activity.busy)

    def _remember(self) -> None:
        settings.remember_form(self._form.state())


def _holds_plan(folder: Path) -> bool:
    return (folder / results.PLAN).exists()
