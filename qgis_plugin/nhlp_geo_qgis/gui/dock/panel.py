"""The dock: scenarios, their plans, and what can be done with them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QInputDialog,
    QLabel,
    QMenu,
    QTabWidget,
    QToolButton,
    QWidget,
)

from ...errors import PluginError
from ...identity import NAME
from ...layers import groups, layout
from ...layers.results import Plan, Site
from ...text import tr
from ..controls import button, column, confirm, open_file, open_manual, row, shrinkable
from ..runner import RunButtons
from ..sitting import Sitting
from . import wording
from .markup import browser, join
from .pages import ComparePage, HistoryPage, StressPage
from .plots import Plots


class Dock(QgsDockWidget):
    """Shows the current scenario's last plan."""

    def __init__(self, sitting: Sitting, edit: Callable[[], object]) -> None:
        super().__init__(NAME, sitting.iface.mainWindow())
        self.setObjectName("nhlp_geo_dock")
        self._sitting, self._study, self._runner = sitting, sitting.study, sitting.runner
        self._shown: object = None
        self._plots, self._summary = Plots(sitting, self), browser("summary")
        self._pages = HistoryPage(sitting), ComparePage(sitting), StressPage(sitting)
        self._tabs = QTabWidget(objectName="pages")
        titles = tr("Plan"), tr("History"), tr("Compare"), tr("Risks")
        for page, title in zip((self._summary, *self._pages), titles):
            self._tabs.addTab(page, title)
        for page in self._pages:
            page.layout().setContentsMargins(2, 6, 2, 2)
        for view in (self._summary, self._pages[1].view):
            self._plots.watch(view)

        self._scenarios = QComboBox(objectName="scenarios")
        shrinkable(self._scenarios)
        self._scenarios.activated.connect(self._choose)
        manage = _menu_button(
            "⋯",
            rename=(tr("Rename…"), self._rename),
            remove=(tr("Delete…"), self._remove),
        )
        duplicate = button("duplicate", tr("Duplicate…"), self._duplicate)
        self._top = row(QLabel(tr("Scenario")), self._scenarios, duplicate, manage, wide=1)
        pages = _menu_button(
            tr("Open"),
            open_map=(tr("Open the web map"), lambda: self._open("map.html")),
            open_report=(tr("Open the report"), lambda: self._open("report.html")),
            open_tables=(tr("Open the tables"), lambda: self._open("tables.xlsx")),
            open_folder=(tr("Open the folder"), lambda: self._open("")),
        )
        printing = button("print", tr("Layout and PDF"), lambda: self._runner.attempt(self._print))
        self._of_plan = row(printing, pages, wide=0)
        runs = RunButtons(
            self._runner,
            button("edit", tr("Edit the study…"), edit),
            button("rerun", tr("Run again"), sitting.run),
        )
        last = row(self._of_plan, button("help", tr("Help"), open_manual), wide=0)
        self.setWidget(QWidget())
        parts = self._top, self._tabs, self._runner.activity, runs, last
        column(self.widget(), *parts).setStretch(1, 1)

        self._study.changed.connect(self._refresh)
        self._runner.activity.changed.connect(self._follow_work)
        sitting.planned.connect(self._present)
        sitting.explained.connect(self._explain)
        self._refresh()

    def _present(self) -> None:
        self._tabs.setCurrentIndex(0)
        self.setUserVisible(True)

    def _follow_work(self) -> None:
        self._top.setEnabled(not self._runner.activity.busy)

    def _refresh(self) -> None:
        study, runs = self._study, self._study.current.runs
        state = study.current.key, [(each.name, each.runs[:]) for each in study.scenarios]
        if state == self._shown:
            return
        self._shown = state
        self._scenarios.clear()
        self._scenarios.addItems([each.name for each in study.scenarios])
        self._scenarios.setCurrentIndex(study.scenarios.index(study.current))
        self._plots.plan, text = None, join(tr("This scenario has no plan yet."))
        if runs:
            try:
                self._plots.plan = plan = Plan(Path(runs[-1].folder))
                text = wording.plan_text(plan, runs[-1].answers)
            except PluginError as error:
                text = join(str(error))
        if len(runs) > 1 and self._plots.plan:
            with suppress(PluginError):  # The earlier folder may have been deleted.
                before = Plan(Path(runs[-2].folder))
                text = join(wording.change_text(runs[-1].change, before, plan), text)
        self._summary.setHtml(text)
        self._of_plan.setEnabled(self._plots.plan is not None)
        for page in self._pages:
            page.refresh()

    def _explain(self, site: Site, trial: Plan | str) -> None:
        if plan := self._plots.plan:
            described = wording.plan_text(plan, self._study.current.runs[-1].answers)
            self._summary.setHtml(join(wording.why_text(site, plan, trial), described))
            self._present()

    def _choose(self, place: int) -> None:
        self._study.choose(self._study.scenarios[place])
        self._show_on_map()

    def _show_on_map(self) -> None:
        self._runner.activity.say("")
        self._runner.attempt(self._sitting.show_plan)

    def _ask_name(self, name: str, then: Callable[[str], object]) -> None:
        def named(text: str) -> None:
            if text.strip():
                then(text.strip())
                self._show_on_map()

        box = QInputDialog(self, objectName="nhlp_geo_name")
        box.setWindowTitle(NAME)
        box.setLabelText(tr("Name of the scenario"))
        box.setTextValue(name)
        box.textValueSelected.connect(named)
        box.finished.connect(box.deleteLater)
        box.open()

    def _duplicate(self) -> None:
        current = self._study.current
        self._ask_name(
            self._study.free_name(tr("Variant")),
            lambda name: self._study.add(name, current.answers, current.runs[-1:]),
        )

    def _rename(self) -> None:
        self._ask_name(self._study.current.name, self._study.rename)

    def _remove(self) -> None:
        def remove() -> None:
            groups.remove(self._study.current.key)
            self._study.remove()
            self._show_on_map()

        question = tr(
            "Delete the scenario {name} and its history? The folders of its plans are kept.",
            name=self._study.current.name,
        )
        confirm(self, question, tr("Delete"), remove)

    def _open(self, name: str) -> None:
        if self._plots.plan:
            open_file(self._plots.plan.folder / name)

    def _print(self) -> None:
        if plan := self._sitting.show_plan():
            name, canvas = self._study.current.name, self._sitting.iface.mapCanvas()
            made = layout.make_layout(name, plan, canvas.mapSettings())
            taken = (plan.folder / f"layout{f'-{n}' * (n > 1)}.pdf" for n in count(1))
            path = next(each for each in taken if not each.exists())
            layout.export_pdf(made, path)
            self._runner.activity.say(
                tr("Saved {path}. To change the page, see Project > Layouts.", path=path)
            )
            open_file(path)


def _menu_button(label: str, **entries: tuple[str, Callable[[], object]]) -> Any:
    made = QToolButton(text=label, popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    made.setMenu(QMenu(made))
    for name, (text, action) in entries.items():
        entry = made.menu().addAction(text)
        entry.setObjectName(name)
        entry.triggered.connect(lambda _checked, action=action: action())
    return made
