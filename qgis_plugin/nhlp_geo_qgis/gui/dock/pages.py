"""The dock's pages beside that of the plan: history, comparison and stress test."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QDateTime, QLocale, Qt
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLabel, QListWidget, QWidget

from ... import choices, jobs
from ...errors import PluginError
from ...layers import comparison, groups, results
from ...layers.results import Plan
from ...study.scenarios import Run
from ...text import language, tr
from ..controls import Choice, Count, button, column, open_file, row, shrinkable
from ..sitting import Sitting
from . import wording
from .markup import browser, join


class HistoryPage(QWidget):
    """The current scenario's runs, the latest first."""

    def __init__(self, sitting: Sitting) -> None:
        super().__init__()
        self._sitting = sitting
        self._list = QListWidget(objectName="history", wordWrap=True, alternatingRowColors=True)
        self._back = button("go_back", tr("Go back to this plan"), self._go_back)
        self._list.currentRowChanged.connect(lambda place: self._back.setEnabled(place > 0))
        column(self, self._list, row(None, self._back))

    def refresh(self) -> None:
        """List the runs."""
        self._list.clear()
        self._back.setEnabled(False)
        for run in reversed(self._sitting.study.current.runs):
            when = QDateTime.fromString(run.when, Qt.DateFormat.ISODate)
            shown = QLocale(QgsApplication.locale()).toString(when, QLocale.FormatType.ShortFormat)
            self._list.addItem(f"{run.change}\n{run.headline} · {shown}")

    def _go_back(self) -> None:
        if not self._sitting.runner.activity.busy:
            run = self._sitting.study.current.runs[-1 - self._list.currentRow()]
            self._sitting.runner.attempt(lambda: self._sitting.go_back(run))


class _Others(QComboBox):
    """The plans to set beside the current one: other scenarios', then its own earlier ones."""

    def __init__(self, name: str, sitting: Sitting, blank: str = "") -> None:
        super().__init__(objectName=name)
        self._study, self._blank = sitting.study, blank
        self._entries: list[tuple[str, Run | None]] = []
        shrinkable(self)

    def refresh(self) -> None:
        kept, current = self.currentText(), self._study.current
        others = [each for each in self._study.scenarios if each is not current and each.runs]
        self._entries = [(self._blank, None)] * bool(self._blank)
        self._entries += [(each.name, each.runs[-1]) for each in others]
        self.clear()
        self.addItems([name for name, _ in self._entries])
        for place, run in reversed(list(enumerate(current.runs[:-1], 1))):
            self._entries.append((tr("Run {number}", number=place), run))
            self.addItem(f"{self._entries[-1][0]} · {run.change}")
        self.setCurrentIndex(max(0, self.findText(kept)))

    def chosen(self) -> tuple[str, Run | None]:
        return self._entries[self.currentIndex()] if self._entries else ("", None)


class ComparePage(QWidget):
    """The current plan beside another, in a table and on the map."""

    def __init__(self, sitting: Sitting) -> None:
        super().__init__()
        self._sitting, self.view = sitting, browser("comparison")
        self._other = _Others("other", sitting)
        self._on_map = QCheckBox(tr("Show the difference on the map"), objectName="on_map")
        self._other.activated.connect(self._compare)
        self._on_map.clicked.connect(self._toggle)
        column(self, row(QLabel(tr("Compare with")), self._other, wide=1), self._on_map, self.view)

    def refresh(self) -> None:
        """Offer the other plans. A new plan takes the map back."""
        self._other.refresh()
        self._on_map.setChecked(False)
        if self.isVisible():
            self._compare()

    def showEvent(self, event: Any) -> None:
        """Compare only when someone is looking."""
        self._compare()
        super().showEvent(event)

    def _toggle(self) -> None:
        if self._on_map.isChecked():
            self._compare()
        else:
            self._sitting.runner.attempt(self._sitting.show_plan)

    def _compare(self, *_: object) -> None:
        (name, run), current = self._other.chosen(), self._sitting.study.current
        self._on_map.setEnabled(bool(run and current.runs))
        if not (run and current.runs):
            self.view.setHtml(join(tr("Run this scenario and another, or this one twice.")))
            return
        try:
            plans = Plan(Path(run.folder)), Plan(Path(current.runs[-1].folder))
            names = name, current.name
            self.view.setHtml(wording.comparison_text(*plans, names))
            if self._on_map.isChecked():
                groups.show_comparison(comparison.as_layer(*plans, names))
        except (PluginError, OSError) as error:
            self.view.setHtml(join(str(error)))


class StressPage(QWidget):
    """The current plan, and perhaps another, against random draws."""

    def __init__(self, sitting: Sitting) -> None:
        super().__init__()
        self._sitting, self._view, self._folder = sitting, browser("stress_result"), Path()
        usual = (None, tr("What the plan guards against, or else demand"))
        self._kind = Choice("stress_kind", [usual, *choices.uncertainties()[1:]])
        self._other = _Others("stress_other", sitting, tr("No other plan"))
        self._draws = Count("draws", 100)
        self._draws.set_value(None)
        self._start = button("stress", tr("Run the stress test"), self._test)
        self._report = button("stress_report", tr("Open the report"), self._open_report)
        column(
            self,
            row(QLabel(tr("Test against")), self._kind, wide=1),
            row(QLabel(tr("Beside")), self._other, QLabel(tr("Draws")), self._draws, wide=1),
            self._view,
            row(self._start, self._report),
        )

    def refresh(self) -> None:
        """Show the last test of the current plan, if it has had one."""
        self._other.refresh()
        runs = self._sitting.study.current.runs
        self._start.setEnabled(bool(runs))
        self._report.setEnabled(False)
        self._view.setHtml(join(tr("How does the plan fare if the forecast is wrong?")))
        if runs and runs[-1].stress:
            folder, *names = runs[-1].stress
            self._folder = Path(folder)
            if (self._folder / "summary.json").is_file():
                self._view.setHtml(wording.stress_text(results.read_summary(self._folder), names))
                self._report.setEnabled(True)

    def _test(self) -> None:
        study, (name, other) = self._sitting.study, self._other.chosen()
        run = study.current.runs[-1]
        plans = {run.folder: study.current.name}
        if other:
            plans.setdefault(other.folder, name)
        folder = jobs.unused(study.folder("stress"), Path.exists)
        options = {"draws": self._draws.value(), "lang": language(), "out": folder}
        if kind := self._kind.value():
            options["uncertainty"] = kind
        self._sitting.runner.call(
            lambda engine, taken, watch: jobs.run(engine, "stress", taken, watch, list(plans)),
            options,
            lambda _printed: study.record_stress([str(folder), *plans.values()]),
            {"uncertainty": tr("Test against"), "draws": tr("Draws")},
        )

    def _open_report(self) -> None:
        open_file(self._folder / "report.html")
