"""The dialog's questions: kept in step with the study, and checked as they are answered."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...engine.client import flags
from ...errors import PluginError
from ...study import answers as asked
from ...study.scenarios import Study
from ...text import tr
from ..controls import button, plain_label, row
from .inspector import Inspector
from .layer_lists import ManyLayers, OneLayer
from .rows import Rows
from .section import page

#: Options that change how a layer is read.
_READING = ("crs", "encoding", "decimal", "cost_ratio")


class Form(QObject):
    """Two pages of controls. A study's options that have no control are kept, and listed."""

    #: The engine's refusal of the answers as they stand, or None; and what it would download.
    checked = pyqtSignal(object, list)

    def __init__(self, study: Study, parent: Any) -> None:
        super().__init__(parent)
        self._study, self._filling = study, False
        self._others: asked.Answers = {}
        self._others_label = plain_label("others")
        forget = button("forget", tr("Forget them"), self._forget_others)
        self._others_row = row(self._others_label, forget, wide=0)
        self._rows = rows = Rows()
        self.question = rows.question
        self.main_page = page(
            [rows.data, rows.trips, rows.buyers], [rows.land, rows.plan, self._others_row]
        )
        self.advanced_page = page(
            [rows.costs, rows.roads, rows.results], [rows.choice, rows.search]
        )
        self.inspector = Inspector()
        # The pause lets a user finish typing, and a run start, before the engine is asked.
        self._soon = QTimer(self, singleShot=True, interval=350, timeout=self._consult)
        for section in rows.sections:
            section.edited.connect(self._on_edit)
        project = QgsProject.instance()
        for changed in (self.inspector.answered, project.layersAdded, project.layersRemoved):
            changed.connect(self._consult_soon)
        study.opened.connect(self.inspector.forget)
        study.replaced.connect(self.fill)

    def fill(self) -> None:
        """Show the current scenario's answers, which then stand as the rows write them."""
        answers, self._filling = dict(self._study.current.answers), True
        try:
            for section in self._rows.sections:
                section.take(answers)
        finally:
            self._filling = False
        self._others = answers
        self._on_edit()

    def names(self) -> dict[str, str]:
        """Return what the form calls each option."""
        return {key: label for each in self._rows.sections for key, label in each.names().items()}

    def point_at(self, option: str | None) -> Any:
        """Mark the row of an option, and return its control if it has one."""
        controls = [section.point_at(option) for section in self._rows.sections]
        return next((each for each in controls if each is not None), None)

    def catch_up(self) -> None:
        """List the project's layers anew, and soon ask the engine about them."""
        for each in self.parent().findChildren((OneLayer, ManyLayers)):
            each.relist()
        self._soon.start()

    def _consult_soon(self, *_: object) -> None:
        self._soon.start()

    def _on_edit(self) -> None:
        if not self._filling:
            answers = dict(self._others)
            for section in self._rows.sections:
                answers.update(section.values())
            self._study.answer(answers, typed=True)
            self._refresh()

    def _forget_others(self) -> None:
        self._others = {}
        self._on_edit()

    def _refresh(self) -> None:
        for section in self._rows.sections:
            section.refresh()
        listed = " ".join(flags(self._others))
        self._others_label.setText(tr("Also from the study file: {options}", options=listed))
        self._others_row.setVisible(bool(self._others))
        self._soon.start()

    def _consult(self) -> None:
        if not self.parent().isVisible():
            return
        rows, inspector = self._rows, self.inspector
        inspector.names = self.names()
        reading = {k: v for k, v in self._study.current.answers.items() if k in _READING}
        for picker in rows.pickers:
            if not picker.isHidden():
                alone = picker is not rows.sites or rows.own_layers()
                picker.consult(inspector, reading, alone=alone)
        answers = self._study.current.answers
        reply = None if answers == asked.new() else inspector.check(*asked.as_command(answers))
        if reply is None:
            return
        refusal = reply.get("refusal")
        # While rows are still empty, only what is wrong with a filled one is worth saying.
        if refusal and (refusal["option"] in answers or not asked.lacking(answers)):
            self.checked.emit(PluginError(refusal["message"], option=refusal["option"]), [])
        else:
            self.checked.emit(None, reply.get("downloads", []))
