"""The way to the engine: set it up, ask before it downloads, and run it in the background."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QWidget

from .. import jobs, settings
from ..engine.client import Engine, Options
from ..engine.processes import Watcher
from ..errors import EngineMissingError, PluginError
from ..identity import NAME
from ..study import sources
from ..study.answers import DECISIONS
from ..text import tr
from .activity import Activity
from .controls import button, column, confirm, row
from .setup_dialog import SetupDialog

Then = Callable[[Any], object]


class Runner(QObject):
    """Does one thing at a time."""

    #: An error, for the window that holds its option.
    refused = pyqtSignal(object)
    engine_changed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.activity, self._setup = Activity(), SetupDialog(parent)
        #: Gives the user's label for each option.
        self.names: Callable[[], Mapping[str, str]] = dict
        #: The error on show, if any.
        self.refusal: PluginError | None = None
        self._pending: Callable[[], object] | None = None
        self._ready: set[str] = set()
        self.activity.reported.connect(self._log)
        self.activity.failed.connect(self.refuse)
        self._setup.accepted.connect(self._resume)

    def call(
        self,
        work: Callable[[Engine, Options, Watcher], Any],
        options: Options,
        then: Then,
        names: Mapping[str, str] | None = None,
    ) -> None:
        """Do some work with the engine and a snapshot of the layers, then hand on its result."""
        if self.activity.busy:
            return
        self._pending, self.refusal = lambda: self.call(work, options, then, names), None
        try:
            taken = sources.snapshots(options)
            engine = replace(settings.engine(), names=names or self.names())
        except EngineMissingError as error:
            named = settings.named_engine() or settings.overriding_engine()
            self._setup.ask(str(error) if named else "")
        except PluginError as error:
            self.refuse(error)
        else:
            self.activity.start(lambda watcher: work(engine, taken, watcher), then)

    def run(
        self,
        command: str,
        options: Options,
        out: Path,
        then: Then,
        *,
        names: Mapping[str, str] | None = None,
        job: Callable[[Engine, str, Options, Watcher], Any] = jobs.run,
    ) -> None:
        """Check a command, ask before it downloads anything, and run it."""
        # Deciding on a plot changes nothing that is downloaded.
        data = repr(
            sorted((k, repr(v)) for k, v in options.items() if k not in (*DECISIONS, "gains"))
        )

        def done(result: Any) -> None:
            self._ready.add(data)
            then(result)

        def work(engine: Engine, taken: Options, watcher: Watcher) -> Any:
            return job(engine, command, {**taken, "out": out}, watcher)

        def check(engine: Engine, taken: Options, watcher: Watcher) -> Any:
            return jobs.check(engine, command, taken, watcher)

        def proceed(downloads: list[dict[str, Any]]) -> None:
            if downloads:
                self._ask(downloads, lambda: proceed([]))
            else:
                self.call(work, options, done, names)

        if data in self._ready:
            proceed([])
        else:
            self.call(check, options, proceed, names)

    def attempt(self, action: Callable[[], object]) -> None:
        """Do something that needs no engine, and show why if it fails."""
        try:
            action()
        except PluginError as error:
            self.refuse(error)

    def refuse(self, error: PluginError) -> None:
        """Show why something was not done."""
        self.refusal = error
        self.activity.say(str(error), alert=True)
        if isinstance(error, EngineMissingError):
            self._setup.ask(str(error))
        self.refused.emit(error)

    def withdraw_refusal(self) -> None:
        """Take the error away: its cause is mended."""
        if self.refusal and self.activity.message.text() == str(self.refusal):
            self.activity.say("")
        self.refusal = None

    def open_setup(self) -> None:
        """Show the engine's settings, unless it is at work."""
        if not self.activity.busy:
            self._pending = None
            self._setup.ask()

    def dispose(self) -> None:
        """End any work."""
        for activity in (self.activity, self._setup.activity):
            activity.abandon()
        self._setup.hide()
        self._setup.deleteLater()
        self.deleteLater()

    def _resume(self) -> None:
        self.engine_changed.emit()
        self.activity.say("")
        if self._pending:
            self._pending()

    def _ask(self, downloads: list[dict[str, Any]], agreed: Callable[[], object]) -> None:
        question = tr(
            "These will be downloaded, and kept for the next time:\n\n• {files}\n\n"
            "To download nothing, cancel and give your own files.",
            files=jobs.listed_downloads(downloads, "\n• "),
        )
        parent = QApplication.activeWindow() or self.parent()
        confirm(parent, question, tr("Download and go on"), agreed)

    def _log(self, event: dict[str, Any]) -> None:
        if event["event"] != "progress":
            QgsMessageLog.logMessage(event["message"], NAME, Qgis.MessageLevel.Info)


class RunButtons(QWidget):
    """A row of buttons, which Stop and Cancel replace while the engine works."""

    def __init__(self, runner: Runner, *idle: Any) -> None:
        super().__init__()
        self._activity = activity = runner.activity
        self._stop = button("stop", tr("Stop and keep the best plan"), self._stop_search)
        self._idle = row(*idle)
        self._busy = row(None, self._stop, button("cancel", tr("Cancel"), activity.cancel))
        column(self, self._idle, self._busy).setContentsMargins(0, 0, 0, 0)
        activity.changed.connect(self._swap)
        activity.reported.connect(self._follow)
        self._swap()

    def _swap(self) -> None:
        self._idle.setVisible(not self._activity.busy)
        self._busy.setVisible(self._activity.busy)
        self._stop.setEnabled(False)

    def _follow(self, event: dict[str, Any]) -> None:
        if event["event"] == "progress":
            has_plan = event.get("objective") is not None or event.get("stage") == "study"
            self._stop.setEnabled(has_plan and not self._activity.stopping)

    def _stop_search(self) -> None:
        self._activity.stop()
        self._stop.setEnabled(False)
