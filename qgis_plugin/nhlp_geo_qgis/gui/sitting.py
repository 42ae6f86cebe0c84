"""What a planner does with a study, whichever window they do it from."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .. import jobs
from ..engine.client import Engine, Options
from ..engine.processes import Watcher
from ..errors import NoPlanError, PluginError
from ..layers import groups, results
from ..layers.results import Plan, Site
from ..study import answers as asked
from ..study.scenarios import Run, Study
from ..text import language, tr
from .runner import Runner

_UNCERTAINTY = ("uncertainty", "gamma", "deviation", "shift")


class Sitting(QObject):
    """Runs the current scenario, records its plans and puts them on the map."""

    #: The current scenario has a new plan.
    planned = pyqtSignal()
    #: A plot, and the plan that would reverse its fate or else the reason why none does.
    explained = pyqtSignal(object, object)

    def __init__(self, iface: Any, study: Study) -> None:
        super().__init__(iface.mainWindow())
        self.iface, self.study, self.runner = iface, study, Runner(iface.mainWindow())
        self._trial: Path | None = None
        study.opened.connect(self.greet)

    def greet(self) -> None:
        """Start on a project. A run belongs to the one that started it."""
        self.runner.activity.cancel()
        self.runner.activity.say(str(self.study.unreadable or ""), alert=True)

    def run(self) -> None:
        """Run the scenario as the dialog shows it."""
        answers = self.study.current.answers
        if error := asked.lacking(answers):
            self.runner.refuse(error)
            return
        first = not self.study.current.runs
        self._solve(answers, tr("First run") if first else self._edits(answers))

    def decide(self, site: Site, decision: str | None) -> None:
        """Force a plot, forbid it or release it, and run the plan on show again."""
        scenario = self.study.current
        change = {
            "force": tr("Forced {name}", name=site.name),
            "forbid": tr("Forbade {name}", name=site.name),
            None: tr("Released {name}", name=site.name),
        }[decision]
        self._solve(
            asked.decided(scenario.runs[-1].answers, site.id, decision),
            change,
            lambda: self.study.answer(asked.decided(scenario.answers, site.id, decision)),
        )

    def explain(self, site: Site) -> None:
        """Try the plan with a plot that it leaves out, or without one that it takes."""
        decision = "forbid" if site.fields["selected"] else "force"
        answers = asked.decided(self.study.current.runs[-1].answers, site.id, decision)
        self._drop_trial()
        self._trial = folder = Path(QgsProcessingUtils.generateTempFilename("trial"))

        def job(engine: Engine, command: str, options: Options, watcher: Watcher) -> str | None:
            try:
                jobs.run(engine, command, options, watcher)
            except PluginError as error:
                if not isinstance(error, NoPlanError) and error.option != decision:
                    raise
                return str(error)
            return None

        def show(reason: str | None) -> None:
            self.explained.emit(site, reason or Plan(folder))
            self._drop_trial()

        self.runner.run(*_command(answers, quick=True), folder, show, job=job)

    def go_back(self, run: Run) -> None:
        """Return to an earlier plan and its answers. The history keeps what came between."""
        change = tr("Back to: {change}", change=run.change)
        self._record(Path(run.folder), run.answers, change)
        self.study.answer(run.answers)

    def show_plan(self) -> Plan | None:
        """Put the current scenario's plan on the map, alone."""
        scenario = self.study.current
        if not scenario.runs:
            groups.tick_only(None)
            return None
        plan = Plan(Path(scenario.runs[-1].folder))
        groups.show_plan(scenario.key, scenario.name, plan)
        return plan

    def demo(self) -> None:
        """Make scenarios of the demo of the question that is chosen."""
        folder = jobs.unused(self.study.folder("demo"), Path.exists)
        options = {"out": folder, "lang": language()}
        if self.study.current.answers.get("model"):
            options["allocate"] = True

        def work(engine: Engine, options: Options, watcher: Watcher) -> dict[str, Any]:
            jobs.run(engine, "demo", options, watcher)
            return jobs.read_study(engine, next(folder.glob("inputs/*.toml")), watcher)

        def show(study: dict[str, Any]) -> None:
            study["out"] = str(folder / "plan")
            for each in [
                *(file.parent for file in sorted(folder.glob(f"*/{results.PLAN}"))),
                folder,
            ]:
                stated = results.read_summary(each)["options"]
                doubts = {key: stated[key] for key in _UNCERTAINTY if stated.get(key)}
                answers = asked.from_options({**study, **doubts})
                self.study.add(tr("Demo") + f", {each.name}" * (each != folder), answers, [])
                self._record(each, self.study.current.answers, tr("First run"))

        self.runner.call(work, options, show)

    def open_study(self, path: Path) -> None:
        """Make a scenario of a study file."""

        def show(options: dict[str, Any]) -> None:
            name = path.parent.name if path.suffix == ".json" else path.stem
            self.study.add(name, asked.from_options(options), [])
            self.show_plan()
            self.runner.activity.say(tr("Opened {path}.", path=path))

        self.runner.call(lambda engine, _, watch: jobs.read_study(engine, path, watch), {}, show)

    def save_study(self, path: Path) -> None:
        """Write the scenario as a study file, which the command line runs too."""

        def tell(copies: Path | None) -> None:
            copied = tr("Its layers are copied to {folder}.", folder=copies) if copies else ""
            self.runner.activity.say((tr("Saved {path}.", path=path) + " " + copied).strip())

        answers = self.study.current.answers
        if error := asked.lacking(answers):
            self.runner.refuse(error)
            return
        options = {"lang": language(), **asked.as_options(answers), "out": self.study.folder()}
        self.runner.call(
            lambda engine, taken, watch: jobs.save_study(engine, path, taken, watch), options, tell
        )

    def dispose(self) -> None:
        """End any work."""
        self.runner.dispose()
        self._drop_trial()
        self.deleteLater()

    def _solve(
        self, answers: asked.Answers, change: str, then: Callable[[], object] | None = None
    ) -> None:
        folder = jobs.unused(self.study.folder(), lambda path: (path / results.PLAN).exists())
        answers = dict(answers)

        def record(_printed: str) -> None:
            if then:
                then()
            self._record(folder, answers, change)

        self.runner.run(*_command(answers, quick=then is not None), folder, record)

    def _record(self, folder: Path, answers: asked.Answers, change: str) -> None:
        plan, scenario, project = Plan(folder), self.study.current, QgsProject.instance()
        was_empty, first = not project.count(), not scenario.runs
        group = groups.show_plan(scenario.key, scenario.name, plan)
        self.study.record(Run(str(folder), answers, change, plan.described.title()))
        self.planned.emit()
        self.iface.setActiveLayer(group.findLayers()[0].layer())
        canvas, ids = self.iface.mapCanvas(), group.findLayerIds()
        # An empty project first takes the CRS of its new layers, once control returns to QGIS.
        QTimer.singleShot(0, lambda: _zoom(canvas, ids, first=first, was_empty=was_empty))

    def _edits(self, answers: asked.Answers) -> str:
        """Name the rows that differ from the last run's."""
        old, new = map(asked.as_options, (self.study.current.runs[-1].answers, answers))
        names = self.runner.names()
        changed = [names.get(key, key) for key in {**old, **new} if old.get(key) != new.get(key)]
        listed = ", ".join(dict.fromkeys(changed))
        return tr("Changed: {rows}", rows=listed) if changed else tr("Same answers, run again")

    def _drop_trial(self) -> None:
        if self._trial:
            shutil.rmtree(self._trial, ignore_errors=True)
        self._trial = None


def _command(answers: asked.Answers, *, quick: bool) -> tuple[str, Options]:
    command, options = asked.as_command(answers)
    if quick and command == "allocate":
        options["gains"] = False
    return command, {"lang": language(), **options}


def _zoom(canvas: Any, ids: list[str], *, first: bool, was_empty: bool) -> None:
    """Show a first plan whole. Leave the map where the user put it for later ones that it shows."""
    project = QgsProject.instance()
    # Degrees would squash the map. The CRS of a project in use is the user's choice.
    if was_empty and project.crs().isGeographic():
        project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    extent = QgsRectangle()
    for layer in filter(None, map(project.mapLayer, ids)):
        extent.combineExtentWith(
            canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        )
    if not extent.isNull() and (first or not canvas.extent().intersects(extent)):
        extent.scale(1.2)
        canvas.setExtent(extent)
        canvas.refresh()
