"""Ask the engine, in the background, how it will read a layer."""

from __future__ import annotations

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from .. import exports, jobs, settings
from ..engine.client import Options
from ..engine.processes import Watcher
from ..errors import CancelledError, EngineMissingError, PluginError
from ..text import language

Answer = dict[str, Any]


class Inspector(QObject):
    """Puts one question at a time, and queues none: on `answered`, ask again what still matters."""

    answered = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[str, str] = {}
        self._answers: dict[str, Answer] = {}
        self._watched: set[str] = set()
        self._thread = ThreadPoolExecutor(1)
        self._busy = self._paused = False

    def ask(self, source: Any, options: Options, *, selected_only: bool = False) -> Answer | None:
        """Return what ``inspect`` says of a layer or a file, or None if that is not known yet."""
        state = _state(source, selected_only)
        known = self._answers.get(repr([state, options]))
        if known is not None or self._busy or self._paused:
            return known
        try:
            engine = replace(settings.engine(), names=self.names)
            if not isinstance(source, str):
                self._watch(source)
                source = exports.of_layer(source, selected_only=selected_only)
        except EngineMissingError:
            return None
        except PluginError as error:
            return {"refusal": {"message": str(error)}}
        answers, watcher = self._answers, Watcher(cancelled=lambda: self._paused)

        def work() -> None:
            try:
                asked = {**options, "json": True, "lang": language()}
                printed = jobs.run(engine, "inspect", asked, watcher, [source])
                answer = answers[repr([state, options])] = json.loads(printed)
                answers[repr([state, {"as": answer["kind"], **options}])] = answer
            except CancelledError:
                pass
            except Exception as error:  # noqa: BLE001  # unanswered, it would be asked for ever
                answers[repr([state, options])] = {"refusal": {"message": str(error)}}
            finally:
                self._busy = False
                self.answered.emit()

        self._busy = True
        self._thread.submit(work)
        return None

    def pause(self, *, paused: bool) -> None:
        """Leave the processor to a run, or take it back."""
        self._paused = paused
        self.answered.emit()

    def forget(self) -> None:
        """Drop the answers, and the one on its way: the data or the engine has changed."""
        self._answers = {}

    def abandon(self) -> None:
        """End the question under way, and wait for that."""
        self._paused = True
        self._thread.shutdown()

    def _watch(self, layer: Any) -> None:
        if layer.id() not in self._watched:
            self._watched.add(layer.id())
            for changed in (layer.dataChanged, layer.layerModified, layer.afterRollBack):
                changed.connect(self.forget)


def _state(source: Any, selected_only: bool) -> list[object]:
    if isinstance(source, str):
        file = Path(source.partition("|")[0])
        return [source, file.exists() and file.stat().st_mtime_ns]
    selection = sorted(source.selectedFeatureIds()) if selected_only else None
    shown = source.name(), source.fields().names(), source.subsetString(), source.crs().toWkt()
    return [source.id(), *shown, selection]
