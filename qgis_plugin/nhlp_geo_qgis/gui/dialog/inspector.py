"""Ask the engine, in the background, how it will read a layer and whether a study is sound."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ... import jobs, settings
from ...engine.client import Engine, Options
from ...engine.processes import Watcher
from ...engine.resident import PATIENCE_SECONDS
from ...errors import CancelledError, EngineMissingError, PluginError
from ...study import sources
from ...text import language

Reply = dict[str, Any]


class Inspector(QObject):
    """Puts one question at a time, and queues none: on `answered`, ask again what still matters.

    A reply is None until it is known.
    """

    answered = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[str, str] = {}
        self._replies: dict[str, Reply] = {}
        self._watched: set[str] = set()
        self._thread = ThreadPoolExecutor(1)
        self._busy = False
        self._deadline = math.inf

    def inspect(self, source: Any, options: Options) -> Reply | None:
        """Return what ``inspect`` says of a layer or a file."""
        state, replies = self._state(source), self._replies

        def work(engine: Engine, taken: Options, watcher: Watcher) -> Reply:
            asked = {**options, "json": True, "lang": language()}
            reply: Reply = json.loads(jobs.run(engine, "inspect", asked, watcher, [taken["file"]]))
            replies[repr([state, {"as": reply["kind"], **options}])] = reply
            return reply

        return self._ask(repr([state, options]), {"file": source}, work)

    def check(self, command: str, options: Options) -> Reply | None:
        """Return a command's ``downloads``, or its ``refusal``."""

        def work(engine: Engine, taken: Options, watcher: Watcher) -> Reply:
            return {"downloads": jobs.check(engine, command, taken, watcher)}

        states = {key: self._state(value) for key, value in options.items()}
        return self._ask(repr([command, states]), options, work)

    def pause(self, *, paused: bool) -> None:
        """Leave the engine to a run, or take it back. A run empties the list of downloads."""
        # Ending the question under way ends its engine too, which the run would rather inherit.
        self._deadline = time.monotonic() + PATIENCE_SECONDS if paused else math.inf
        for key in [key for key, reply in list(self._replies.items()) if reply.get("downloads")]:
            del self._replies[key]
        self.answered.emit()

    def forget(self) -> None:
        """Drop the replies, and the one on its way: the data or the engine has changed."""
        self._replies = {}
        self.answered.emit()

    def abandon(self) -> None:
        """End the question under way, and wait for that."""
        self._deadline = 0
        self._thread.shutdown()

    def _ask(
        self, key: str, options: Options, ask: Callable[[Engine, Options, Watcher], Reply]
    ) -> Reply | None:
        replies = self._replies
        if key in replies or self._busy or self._deadline < math.inf:
            return replies.get(key)
        try:
            engine = replace(settings.engine(), names=self.names)
            taken = sources.snapshots(options)
        except EngineMissingError:
            return None
        except PluginError as error:
            return _refused(error)

        def work() -> None:
            try:
                watcher = Watcher(cancelled=lambda: time.monotonic() > self._deadline)
                replies[key] = ask(engine, taken, watcher)
            except CancelledError:
                pass
            except Exception as error:  # noqa: BLE001  # unanswered, it would be asked for ever
                replies[key] = _refused(error)
            finally:
                self._busy = False
                self.answered.emit()

        self._busy = True
        self._thread.submit(work)
        return None

    def _state(self, value: Any) -> object:
        """Return what differs once an option, or the layer or the file that it names, has."""
        if isinstance(value, list):
            return list(map(self._state, value))
        if isinstance(value, str):
            try:
                return value, Path(value.partition("|")[0]).stat().st_mtime_ns
            except (OSError, ValueError):
                return value
        if (layer := sources.layer_of(value)) is None:
            return value
        if sources.is_new(layer, self._watched):
            for changed in (layer.dataChanged, layer.layerModified, layer.afterRollBack):
                changed.connect(self.forget)
        selection = sorted(layer.selectedFeatureIds()) if value["selected_only"] else None
        shown = layer.name(), layer.fields().names(), layer.subsetString(), layer.crs().toWkt()
        return [layer.id(), *shown, selection]


def _refused(error: Exception) -> Reply:
    return {"refusal": {"message": str(error), "option": getattr(error, "option", None)}}
