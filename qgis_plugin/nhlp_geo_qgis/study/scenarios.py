"""Named scenarios and their runs, kept in the QGIS project."""

from __future__ import annotations

import json
import uuid
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QDateTime, QObject, QStandardPaths, Qt, pyqtSignal

from ..errors import PluginError
from ..text import tr
from .answers import Answers, new

FORMAT_VERSION = 1
_ENTRY = ("nhlp_geo", "study")


@dataclass(frozen=True)
class Run:
    """A plan's folder, the answers that gave it, and what the user had done."""

    folder: str
    answers: Answers
    change: str
    headline: str
    #: The folder of its last stress test, and the names of the plans in it.
    stress: list[str] = field(default_factory=list)
    when: str = field(
        default_factory=lambda: QDateTime.currentDateTime().toString(Qt.DateFormat.ISODate)
    )


@dataclass(eq=False)
class Scenario:
    """What the dialog holds, run or not, and the history. The last run is the scenario's plan."""

    name: str
    answers: Answers = field(default_factory=new)
    runs: list[Run] = field(default_factory=list)
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


class Study(QObject):
    """The scenarios of whichever project is open. There is always one at least."""

    #: Another project has been opened.
    opened = pyqtSignal()
    #: The current answers have changed, other than by typing.
    replaced = pyqtSignal()
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._project = project = QgsProject.instance()
        self._text = ""
        self.scenarios: list[Scenario] = []
        self._links = [
            (project.readProject, self._read),
            (project.cleared, self._read),
            (project.writeProject, self._follow_project),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._read()

    @property
    def has_plan(self) -> bool:
        """Whether any scenario has been run."""
        return any(each.runs for each in self.scenarios)

    def close(self) -> None:
        """Stop following the project."""
        for signal, slot in self._links:
            signal.disconnect(slot)

    def answer(self, answers: Answers, *, typed: bool = False) -> None:
        """Change the current scenario's answers."""
        if answers != self.current.answers:
            self.current.answers = deepcopy(answers)
            self._keep(replaced=not typed)

    def record(self, run: Run) -> None:
        """Add a run to the current scenario."""
        self.current.runs.append(deepcopy(run))
        self._keep()

    def record_stress(self, stress: list[str]) -> None:
        """Keep a stress test with the current plan."""
        self.current.runs[-1] = replace(self.current.runs[-1], stress=stress)
        self._keep()

    def choose(self, scenario: Scenario) -> None:
        """Make a scenario the current one."""
        self.current = scenario
        self._keep(replaced=True)

    def add(self, name: str, answers: Answers, runs: list[Run]) -> None:
        """Start a scenario, in place of one that is still blank."""
        self.scenarios = [each for each in self.scenarios if each.runs or each.answers != new()]
        self.scenarios.append(Scenario(self.free_name(name), deepcopy(answers), list(runs)))
        self.choose(self.scenarios[-1])

    def rename(self, name: str) -> None:
        """Rename the current scenario."""
        if name != self.current.name:
            self.current.name = self.free_name(name)
            self._keep()

    def remove(self) -> None:
        """Forget the current scenario. Its folders stay."""
        self.scenarios.remove(self.current)
        self.scenarios = self.scenarios or [Scenario(tr("Base"))]
        self.choose(self.scenarios[-1])

    def free_name(self, name: str) -> str:
        """Return the name, with a number if a scenario has it."""
        taken = {each.name for each in self.scenarios}
        names = (f"{name} {number}" if number > 1 else name for number in count(1))
        return next(each for each in names if each not in taken)

    def folder(self, name: str = "plan") -> Path:
        """Return the folder for results: by default beside the project, or in Documents."""
        if chosen := self.current.answers.get("out"):
            return Path(chosen) if name == "plan" else Path(chosen, name)
        place = QStandardPaths.StandardLocation.DocumentsLocation
        home = self._project.homePath() or QStandardPaths.writableLocation(place) or Path.home()
        return Path(home, "nhlp-geo", name)

    def _keep(self, *, replaced: bool = False) -> None:
        self._write()
        if replaced:
            self.replaced.emit()
        self.changed.emit()

    def _write(self) -> None:
        # While a project is being opened, its entry is there before we are told to read it.
        if self.unreadable or self._project.readEntry(*_ENTRY)[0] != self._text:
            return
        stored = {
            "format_version": FORMAT_VERSION,
            "home": self._project.absolutePath(),
            "current": self.scenarios.index(self.current),
            "scenarios": list(map(asdict, self.scenarios)),
        }
        self._text = json.dumps(stored)
        self._project.writeEntry(*_ENTRY, self._text)

    def _follow_project(self, *_: object) -> None:
        if self._text:
            self._write()

    def _read(self, *_: object) -> None:
        self.scenarios = [Scenario(tr("Base"))]
        self.current = self.scenarios[0]
        #: Why the project's study cannot be used. It is then left as it is.
        self.unreadable: PluginError | None = None
        self._text = self._project.readEntry(*_ENTRY)[0]
        if self._text:
            try:
                self.scenarios, self.current = _parsed(self._text, self._project.absolutePath())
            except (ValueError, LookupError, TypeError, AttributeError):
                self.unreadable = PluginError(
                    tr(
                        "This project's study is damaged, or comes from a later version of the "
                        "plugin. It is left as it is, and what you do now is not kept in it."
                    )
                )
        self.opened.emit()
        self.replaced.emit()
        self.changed.emit()


def _parsed(text: str, home: str) -> tuple[list[Scenario], Scenario]:
    stored = json.loads(text)
    if stored["format_version"] > FORMAT_VERSION:
        raise ValueError(stored["format_version"])
    scenarios = [
        Scenario(**{**each, "runs": [Run(**run) for run in each["runs"]]})
        for each in _moved(stored["scenarios"], stored["home"], home)
    ]
    for each in scenarios:
        texts = [each.name, each.key, *(text for r in each.runs for text in (r.folder, r.when))]
        tables = [each.answers, *(run.answers for run in each.runs)]
        if {*map(type, texts)} != {str} or {*map(type, tables)} != {dict}:
            raise TypeError(each)
    return scenarios, scenarios[stored["current"]]


def _moved(value: Any, old: str, home: str) -> Any:
    """Follow the files that have moved with the project, from the folder `old` to `home`."""
    if isinstance(value, dict):
        return {key: _moved(each, old, home) for key, each in value.items()}
    if isinstance(value, list):
        return [_moved(each, old, home) for each in value]
    if old and old != home and isinstance(value, str):
        path, bar, layer = value.partition("|")
        if path.replace("\\", "/").startswith(f"{old}/"):
            here = Path(home, path[len(old) + 1 :].replace("\\", "/"))
            if here.exists() or not Path(path).exists():
                return f"{here}{bar}{layer}"
    return value
