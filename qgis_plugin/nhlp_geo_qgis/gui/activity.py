"""One background task at a time, with its progress bar and its message."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from ..engine.processes import Event, Watcher
from ..errors import CancelledError, PluginError
from ..identity import NAME
from ..text import number, tr
from .controls import ALERT, plain_label

_PLAIN = "padding: 4px;"


class _Task(QgsTask):
    reported = pyqtSignal(object)

    def __init__(self, title: str, work: Callable[[Watcher], Any]) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._work = work
        self.stopping = threading.Event()
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> bool:
        try:
            self.result = self._work(Watcher(self._report, self.isCanceled, self.stopping.is_set))
        except (PluginError, CancelledError) as error:
            self.error = error
        except Exception as error:  # noqa: BLE001  # QGIS would drop it without a word
            QgsMessageLog.logMessage(traceback.format_exc(), NAME, Qgis.MessageLevel.Critical)
            self.error = PluginError(
                tr(
                    "The plugin failed, through no fault of your data: {reason}. QGIS's log "
                    "messages have the details.",
                    reason=repr(error),
                )
            )
        return self.error is None

    def _report(self, event: Event) -> None:
        if event.get("fraction") is not None:
            self.setProgress(100 * event["fraction"])
        self.reported.emit(dict(event))


class Status(QWidget):
    """A message and a progress bar."""

    def __init__(self) -> None:
        super().__init__()
        self.message = plain_label("message")
        self._bar = QProgressBar(objectName="progress")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.message)
        layout.addWidget(self._bar)
        self._bar.hide()
        self.message.hide()

    def display(self, text: str, *, alert: bool, busy: bool, fraction: float | None) -> None:
        """Show a message, as plain text whatever it holds, and how far the work has come."""
        self.message.setText(text)
        self.message.setStyleSheet(ALERT if alert else _PLAIN)
        self.message.setVisible(bool(text))
        self._bar.setRange(0, 0 if fraction is None else 100)
        self._bar.setValue(round(100 * (fraction or 0)))
        self._bar.setVisible(busy)


class Activity(Status):
    """Runs work off the main thread, and shows how it goes."""

    #: Work has started or ended.
    changed = pyqtSignal()
    reported = pyqtSignal(object)
    failed = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._task: _Task | None = None
        self._then: Callable[[Any], object] = lambda _result: None
        self._views: list[Status] = [self]

    def mirror(self) -> Status:
        """Return a widget that shows the same, for another window."""
        self._views.append(Status())
        return self._views[-1]

    @property
    def busy(self) -> bool:
        """Whether work is under way."""
        return self._task is not None

    @property
    def stopping(self) -> bool:
        """Whether the engine has been asked to wrap up."""
        return self._task is not None and self._task.stopping.is_set()

    def start(self, work: Callable[[Watcher], Any], then: Callable[[Any], object]) -> None:
        """Do `work` in the background, and hand its result to `then` on the main thread."""
        self._task, self._then = _Task(NAME, work), then
        self._task.reported.connect(self._show)
        self._task.taskCompleted.connect(self._finish)
        self._task.taskTerminated.connect(self._finish)
        self.say("")
        QgsApplication.taskManager().addTask(self._task)
        self.changed.emit()

    def cancel(self) -> None:
        """End the work, and drop its result."""
        if self._task:
            self._task.cancel()

    def stop(self) -> None:
        """Ask the engine to wrap up with what it has."""
        if self._task:
            self._task.stopping.set()

    def abandon(self) -> None:
        """Cancel, and wait until the work has ended. Nothing more is reported."""
        task, self._task = self._task, None
        if task:
            task.cancel()
            task.waitForFinished(10_000)

    def say(self, text: str, *, alert: bool = False, fraction: float | None = None) -> None:
        """Show a message."""
        for view in self._views:
            view.display(text, alert=alert, busy=self.busy, fraction=fraction)

    def _show(self, event: dict[str, Any]) -> None:
        if self._task is None:
            return
        if event["event"] == "progress":
            self.say(_described(event), fraction=event.get("fraction"))
        self.reported.emit(event)

    def _finish(self) -> None:
        task, self._task = self._task, None
        if task is None:
            return
        self.say("")
        self.changed.emit()
        if task.isCanceled():
            self.say(tr("Cancelled."))
            return
        try:
            if task.error:
                raise task.error
            self._then(task.result)
        except (PluginError, OSError) as error:
            self.say(str(error), alert=True)
            self.failed.emit(error if isinstance(error, PluginError) else PluginError(str(error)))


def _described(event: Event) -> str:
    if event.get("objective") is not None and event.get("gap") is not None:
        gap = number(100 * event["gap"], 1)
        return tr("A plan is in hand. The best one scores at most {gap}% more.", gap=gap)
    return str(event["message"])
