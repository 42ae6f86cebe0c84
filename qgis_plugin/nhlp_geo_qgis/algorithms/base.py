"""What the algorithms share: parameters that stand for the engine's options, and the call."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from .. import jobs, settings
from ..engine.client import Engine
from ..engine.processes import Event, Watcher
from ..errors import CancelledError, PluginError
from ..identity import ICON
from ..layers import results
from ..text import tr

#: The commands that can say first what they will download.
_CHECKED = ("allocate", "solve", "fit")
Values = dict[str, Any]
#: Reads a parameter, given the run and the parameter's name. None leaves the option out.
Reader = Callable[["Run", str], Any]


@dataclass(frozen=True)
class Run:
    """One execution of an algorithm."""

    algorithm: Any
    parameters: Values
    context: Any
    feedback: Any

    def read(self, how: str, name: str) -> Any:
        """Call the algorithm's ``parameterAs`` method of that name."""
        return getattr(self.algorithm, f"parameterAs{how}")(self.parameters, name, self.context)

    def report(self, event: Event) -> None:
        """Pass an event of the engine's on to Processing."""
        if event["event"] == "warning":
            self.feedback.pushWarning(event["message"])
        elif event["event"] != "progress":
            self.feedback.pushConsoleInfo(event["message"])
        elif event.get("fraction") is not None:
            self.feedback.setProgress(100 * event["fraction"])


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its parameters in `initAlgorithm`, and works in `process`."""

    def __init__(self) -> None:
        super().__init__()
        self._readers: dict[str, Reader] = {}
        self._early: dict[str, Reader] = {}
        self._read: Values = {}
        self.names: dict[str, str] = {}
        self._engine: Engine | None = None
        self._open_folders: set[Path] = set()

    def createInstance(self) -> Any:
        """Return a fresh algorithm of the same kind."""
        return type(self)()

    def icon(self) -> Any:
        """Return the plugin's icon."""
        return QIcon(ICON)

    def declare(
        self, parameter: Any, reader: Reader, *, advanced: bool = False, early: bool = False
    ) -> None:
        """Add a parameter. In lower case, its name is the key of an option.

        One that is read `early`, on the main thread, may touch the project's layers.
        """
        if advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        (self._early if early else self._readers)[parameter.name()] = reader
        self.names[parameter.name().lower()] = parameter.description()
        self.addParameter(parameter)

    def prepareAlgorithm(self, parameters: Values, context: Any, feedback: Any) -> bool:
        """Look at the settings and the project, which belong to the main thread."""
        try:
            self._engine = settings.engine()
            run = Run(self, parameters, context, feedback)
            self._read = {name.lower(): read(run, name) for name, read in self._early.items()}
        except PluginError as error:
            raise QgsProcessingException(str(error)) from None
        if context.project():
            self._open_folders = results.open_folders(context.project())
        return True

    def processAlgorithm(self, parameters: Values, context: Any, feedback: Any) -> Values:
        """Run, turning a failure into Processing's own kind."""
        run = Run(self, parameters, context, feedback)
        try:
            read = {name.lower(): reader(run, name) for name, reader in self._readers.items()}
            read.update(self._read)
            return self.process(run, {k: value for k, value in read.items() if value is not None})
        except CancelledError:
            return {}
        except PluginError as error:
            message = str(error)
        # Raised out here, it carries no chain of tracebacks.
        raise QgsProcessingException(message)

    @abstractmethod
    def process(self, run: Run, options: Values) -> Values:
        """Do the work, and return the outputs."""

    def call(self, run: Run, command: str, options: Values, paths: Sequence[Path] = ()) -> None:
        """Run the engine, and log what it prints."""
        steps: set[str] = set()

        def report(event: Event) -> None:
            step = event.get("stage") or event["message"]
            if event["event"] == "progress" and step not in steps:
                steps.add(step)
                run.feedback.setProgressText(event["message"])
            run.report(event)

        out = self.parameterDefinition("OUTPUT_FOLDER") or self.destinationParameterDefinitions()[0]
        names = {**self.names, "out": out.description()}
        engine = replace(self._engine or settings.engine(), names=names)
        watcher = Watcher(report, run.feedback.isCanceled)
        if command in _CHECKED and (downloads := jobs.check(engine, command, options, watcher)):
            files = jobs.listed_downloads(downloads, "; ")
            run.feedback.pushWarning(tr("To be downloaded: {files}.", files=files))
        run.feedback.pushConsoleInfo(jobs.run(engine, command, options, watcher, paths))

    def folder(self, run: Run) -> Path:
        """Return where the results go: ``OUTPUT_FOLDER``, unless the project shows a plan of it."""
        named = run.read("FileOutput", "OUTPUT_FOLDER")
        wanted = Path(named or QgsProcessingUtils.generateTempFilename("results")).absolute()
        folder = jobs.unused(wanted, lambda path: path.resolve() in self._open_folders)
        if folder != wanted:
            saved = tr("The plan is saved in {folder}.", folder=folder)
            kept = tr("The earlier results in {name} are kept.", name=wanted.name)
            run.feedback.pushWarning(f"{saved} {kept}")
        return folder
