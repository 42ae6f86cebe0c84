"""Ask before installing the engine, or take the name of an existing one."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QGroupBox, QLabel, QPlainTextEdit, QVBoxLayout

from .. import settings
from ..engine.client import Engine
from ..engine.failures import BlockedError
from ..engine.interpreters import named_python
from ..errors import PluginError
from ..text import tr
from .activity import Activity
from .controls import button, row


class SetupDialog(QDialog):
    """Accepted once there is an engine that works."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent, objectName="nhlp_geo_setup")
        self.setWindowTitle(tr("The engine of nhlp-geo"))
        self.activity = Activity()
        self._state, offer = QLabel(objectName="state", wordWrap=True), QLabel(wordWrap=True)
        for label in (self._state, offer):
            label.setTextFormat(Qt.TextFormat.PlainText)
        offer.setText(
            tr(
                "The calculations run outside QGIS, so that they cannot disturb it. Setting the "
                "engine up downloads its open-source libraries from the Python package index. It "
                "takes a few minutes and about 1 GB, needs no administrator, and installs only in "
                "this folder:\n{folder}",
                folder=settings.installation().home,
            )
        )
        self._install = button("install", tr("Set up the engine"), self._set_up)
        self._download = button("download", tr("Download Python and set up"), self._set_up_with_uv)
        self._python = QgsFileWidget(objectName="python")
        self._use = button("use", tr("Use it"), self._use_named)
        self._log = QPlainTextEdit(objectName="log", readOnly=True)
        self._close = button("close", tr("Close"), self.reject)

        own, named = QGroupBox(tr("The plugin's own engine")), QGroupBox(tr("Or an existing one"))
        inside = QVBoxLayout(own)
        inside.addWidget(offer)
        inside.addWidget(row(self._install, self._download, None))
        inside = QVBoxLayout(named)
        inside.addWidget(QLabel(tr("The Python of an environment where nhlp-geo is installed:")))
        inside.addWidget(row(self._python, self._use))
        layout = QVBoxLayout(self)
        for part in (self._state, own, named, self._log, self.activity, row(None, self._close)):
            layout.addWidget(part)
        self._installing = False
        self.activity.changed.connect(self._refresh)
        self.activity.reported.connect(lambda event: self._log.appendPlainText(event["message"]))
        self.activity.failed.connect(self._offer_download)
        self.resize(660, 600)

    def ask(self, reason: str = "") -> None:
        """Show the dialog, with the reason why the engine in use will not do."""
        self._download.hide()  # an earlier failure's offer may no longer apply
        self._python.setFilePath(settings.named_engine())
        self._refresh()
        self.activity.say(reason, alert=True)
        self.open()

    def reject(self) -> None:
        """Cancel the set-up if one is under way, and else close."""
        if self.activity.busy:
            self.activity.cancel()
        else:
            super().reject()

    def _refresh(self) -> None:
        outdated = settings.installation().outdated()
        self._install.setText(tr("Update the engine") if outdated else tr("Set up the engine"))
        try:
            state = tr("Engine in use: {python}", python=settings.engine().python)
        except PluginError:
            state = tr("No engine is ready yet.")
            if outdated:
                state = tr(
                    "The plugin has been updated, and its engine (version {version}) must be too. "
                    "Your projects and results stay as they are. The old engine is removed once "
                    "the new one works.",
                    version=outdated,
                )
        if settings.overriding_engine():
            state += "\n" + tr(
                "The variable {variable} names the engine, and comes before any choice made here.",
                variable=settings.VARIABLE,
            )
        self._state.setText(state)
        for control in (self._install, self._download, self._use, self._python):
            control.setEnabled(not self.activity.busy)
        self._close.setText(tr("Cancel") if self.activity.busy else tr("Close"))

    def _set_up(self, *, download_python: bool = False) -> None:
        installation = settings.installation()
        self._log.clear()
        self._installing = True
        self.activity.start(
            lambda watcher: installation.install(watcher, download_python=download_python),
            lambda _python: self._adopt(""),
        )

    def _set_up_with_uv(self) -> None:
        self._set_up(download_python=True)

    def _offer_download(self, error: Exception) -> None:
        # The libraries may also have failed for want of wheels for the Pythons that were found.
        if self._installing and not isinstance(error, BlockedError):
            self._download.show()

    def _use_named(self) -> None:
        name, self._installing = self._python.filePath().strip(), False
        if not name:
            self._adopt("")
            return
        self.activity.start(
            lambda watcher: Engine(named_python(name)).check(watcher),
            lambda _version: self._adopt(str(named_python(name))),
        )

    def _adopt(self, python: str) -> None:
        settings.name_engine(python)
        self.accept()
