"""Fit how buyers choose to the moves of one's own region."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtWidgets import QLabel, QPlainTextEdit, QWidget

from ... import jobs
from ...study.scenarios import Study
from ...text import language, tr
from ..controls import File, Files, Text, button, column, open_file, row
from ..runner import Runner
from .layer_picker import LayerPicker
from .section import Section, page

#: The answers of the study that a fit starts from.
_SHARED = ("communes", "commune_columns", "income", "prices", "departements")


class FitPage(QWidget):
    """Runs ``fit``, shows what it prints, and offers the result to the scenario."""

    def __init__(self, study: Study, runner: Runner) -> None:
        super().__init__(objectName="fit_page")
        self._study, self._runner = study, runner
        self._folder = Path()
        self.section = section = Section(tr("Moves between communes"))
        moves = section.add(tr("Moves (INSEE)"), File("moves"))
        moves.lineEdit().setPlaceholderText(tr("With no file, they are downloaded"))
        section.add("", LayerPicker("communes", tr("Communes")))
        section.add(tr("Incomes (Filosofi)"), Files("income"))
        section.add(tr("Prices (DVF)"), Files("prices"))
        tip = tr("Only these are studied. Files that you do not give are downloaded for them.")
        section.add(tr("Départements"), Text("departements", "92, 95"), tip=tip)
        about = QLabel(wordWrap=True)
        about.setText(
            tr(
                "New studies rate sites as households were seen to choose in all of France. Here "
                "you can measure the same on your own region, and see how well it predicts moves."
            )
        )
        self._printed = QPlainTextEdit(objectName="printed", readOnly=True)
        self._printed.setPlaceholderText(tr("The fit and its validation will show here."))
        self._printed.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._printed.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self._outcome = row(
            button("use_fit", tr("Use this fit in the scenario"), self._use),
            button("fit_report", tr("Open the report"), self._open_report),
            None,
        )
        self._outcome.setEnabled(False)
        results = QWidget()
        column(results, self._printed, self._outcome)
        whole = row(page([about, section]), results, wide=0)
        whole.layout().setStretch(1, 1)
        column(self, whole).setContentsMargins(0, 0, 0, 0)
        study.opened.connect(self._clear)
        self._clear()

    def showEvent(self, event: Any) -> None:
        """Start from the study's files, if the page is still blank."""
        if not self.section.values():
            answers = self._study.current.answers
            self.section.take({key: answers[key] for key in _SHARED if key in answers})
        super().showEvent(event)

    def fit(self) -> None:
        """Fit, in a new folder."""
        folder = jobs.unused(self._study.folder("fit"), Path.exists)

        def show(printed: str) -> None:
            self._folder = folder
            self._printed.setPlainText(printed)
            self._outcome.setEnabled(True)

        options = {"moves": "download", **self.section.values(), "lang": language()}
        self._runner.run("fit", options, folder, show, names=self.section.names())

    def _clear(self) -> None:
        self.section.take({})
        self._printed.clear()
        self._outcome.setEnabled(False)

    def _open_report(self) -> None:
        open_file(self._folder / "report.html")

    def _use(self) -> None:
        fit = {"utility_mode": "file", "utility": str(self._folder / "fit.json")}
        others = ("preference", "weight", "per_distance", "per_price_gap", "logit_scale")
        kept = {k: v for k, v in self._study.current.answers.items() if k not in others}
        self._study.answer({**kept, **fit})
        name = self._study.current.name
        self._runner.activity.say(tr("The scenario {name} now uses this fit.", name=name))
