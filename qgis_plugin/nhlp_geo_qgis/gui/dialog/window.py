"""The dialog: from layers to a question."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QTabWidget

from ...errors import NoPlanError, PluginError
from ...identity import ICON, NAME
from ...jobs import listed_downloads
from ...text import tr
from ..controls import ALERT, button, column, open_manual, plain_label, row
from ..runner import RunButtons
from ..sitting import Sitting
from .fit_page import FitPage
from .form import Form


class StudyDialog(QDialog):
    """Shows the current scenario. Closing it leaves a run going, which the dock shows too."""

    def __init__(self, sitting: Sitting, parent: Any) -> None:
        super().__init__(parent, objectName="nhlp_geo_dialog")
        self.setWindowIcon(QIcon(ICON))
        self._sitting, self._study, self._runner = sitting, sitting.study, sitting.runner
        self.form, self._fit = Form(self._study, self), FitPage(self._study, self._runner)
        self._tabs = QTabWidget(objectName="tabs")
        self._tabs.addTab(self.form.main_page, tr("Study"))
        self._tabs.addTab(self.form.advanced_page, tr("Advanced"))
        self._tabs.addTab(self._fit, tr("Fit to moves"))
        self._check = plain_label("check")
        self._check.hide()
        self._last_check = ""
        self._refused_answers: object = None
        self._run = button("run", "", self._start)
        self._run.setDefault(True)
        buttons = RunButtons(
            self._runner,
            button("demo", tr("Try the demo"), sitting.demo),
            button("open_study", tr("Open a study…"), self._ask_study_to_open),
            button("save_study", tr("Save the study…"), self._ask_study_to_save),
            button("engine", tr("Engine…"), self._runner.open_setup),
            None,
            self._run,
        )
        last = button("close", tr("Close"), self.reject), button("help", tr("Help"), open_manual)
        self._status = self._runner.activity.mirror()
        parts = self.form.question, self._tabs, self._check, self._status
        column(self, *parts, row(buttons, *last, wide=0)).setStretch(1, 1)

        self._runner.names = self.form.names
        self._runner.refused.connect(self._show_refusal)
        self._runner.activity.changed.connect(self._follow_work)
        self._runner.engine_changed.connect(self.form.inspector.forget)
        self.form.checked.connect(self._show_check)
        for changed in (self._tabs.currentChanged, self._study.changed):
            changed.connect(self._retitle)
        sitting.planned.connect(self.hide)
        self.form.fill()
        self._retitle()
        room = parent.screen().availableGeometry()
        self.resize(min(1120, room.width() - 40), min(720, room.height() - 80))

    def showEvent(self, event: Any) -> None:
        """Catch up with the project's layers."""
        self.form.catch_up()
        super().showEvent(event)

    def changeEvent(self, event: Any) -> None:
        """Catch up too when the user comes back from renaming or repairing a layer."""
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.form.catch_up()
        super().changeEvent(event)

    def present(self) -> None:
        """Come to the front."""
        self.show()
        self.raise_()
        self.activateWindow()

    def _fitting(self) -> bool:
        return self._tabs.currentWidget() is self._fit

    def _start(self) -> None:
        (self._fit.fit if self._fitting() else self._sitting.run)()

    def _retitle(self, *_: object) -> None:
        self.setWindowTitle(" — ".join([tr("Where to build"), self._study.current.name, NAME]))
        self._run.setText(tr("Fit") if self._fitting() else tr("Find the best sites"))
        self._check.setVisible(bool(self._check.text()) and not self._fitting())

    def _follow_work(self) -> None:
        self.form.inspector.pause(paused=self._runner.activity.busy)
        if self._runner.activity.busy:
            self._show_check(None, [])
            self._fit.section.point_at(None)

    def _show_check(self, refusal: PluginError | None, downloads: list[dict[str, Any]]) -> None:
        """Say what the engine makes of the answers, without moving the user from their row."""
        text = str(refusal or "")
        if downloads:
            text = tr(
                "To download, once you agree: {files}.", files=listed_downloads(downloads, "; ")
            )
        option, failure = refusal.option if refusal else None, self._runner.refusal
        # A run finds faults that no check does. They stand until the user changes something.
        if failure and not self._fitting():
            mended = self._last_check == str(failure) != text
            if mended or self._study.current.answers != self._refused_answers:
                self._runner.withdraw_refusal()
            else:
                option = option or failure.option
        self._last_check = text
        # A picker or the last run may have said the same already.
        said = {label.text() for label in self.findChildren(type(self._check), "remarks")}
        self._check.setText("" if text in {*said, self._status.message.text()} else text)
        self._check.setStyleSheet(ALERT if refusal else "padding: 4px;")
        self.form.point_at(option)
        self._retitle()

    def _show_refusal(self, error: PluginError) -> None:
        self._refused_answers = self._study.current.answers
        self._check.clear()
        self._retitle()
        in_dock = self._runner.activity.isVisible()
        if not in_dock or (error.option and not isinstance(error, NoPlanError)):
            self.present()
        if self._fitting() and self.isVisible():
            self._fit.section.point_at(error.option)
        elif (control := self.form.point_at(error.option)) is not None:
            for page in (self.form.main_page, self.form.advanced_page):
                if page.isAncestorOf(control):
                    self._tabs.setCurrentWidget(page)
                    page.ensureWidgetVisible(control)
            control.setFocus()

    def _ask_study_to_open(self) -> None:
        kinds = tr("Study files") + " (*.toml summary.json)"
        start = str(self._study.folder().parent)
        if path := QFileDialog.getOpenFileName(self, tr("Open a study…"), start, kinds)[0]:
            self.open_study(Path(path))

    def open_study(self, path: Path) -> None:
        """Make a scenario of a study file."""
        self._tabs.setCurrentIndex(0)
        self._sitting.open_study(path)

    def save_study(self, path: Path) -> None:
        """Write the scenario as a study file."""
        self._sitting.save_study(path)

    def _ask_study_to_save(self) -> None:
        chooser = QFileDialog(self, tr("Save the study…"), QgsProject.instance().homePath())
        chooser.setNameFilter(tr("Study files") + " (*.toml)")
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix("toml")
        if chooser.exec():
            self.save_study(Path(chooser.selectedFiles()[0]))
        chooser.deleteLater()
