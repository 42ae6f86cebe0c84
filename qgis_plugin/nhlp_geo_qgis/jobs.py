"""The one way in which the dialog and the algorithms call the engine.

Options are the keys of a study file. A `Snapshot` may stand for any file.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Container, Sequence
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from .choices import COLUMN_KEYS
from .engine import resident
from .engine.client import Engine, Options
from .engine.processes import Watcher
from .errors import PluginError
from .layers.exports import Snapshot
from .text import number, tr

#: Such layers are large, and the engine keeps what it learns of a file that it knows.
_READ_IN_PLACE = ("roads", "exclude", "communes")


def run(
    engine: Engine, command: str, options: Options, watcher: Watcher, paths: Sequence[Any] = ()
) -> str:
    """Run a command, on temporary copies of the layers, and return what it prints."""
    if not resident.is_up(engine.python):
        watcher.step(tr("Starting the engine"))
        engine.check(watcher)
    scratch = Path(mkdtemp(prefix="nhlp-geo-"))
    try:
        files = _as_files(options, scratch, watcher, _READ_IN_PLACE)
        named = [
            _copied(each, scratch / str(place), watcher) if isinstance(each, Snapshot) else each
            for place, each in enumerate(paths)
        ]
        return engine.run(command, files, watcher, named)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check(engine: Engine, command: str, options: Options, watcher: Watcher) -> list[dict[str, Any]]:
    """Have the engine check a command without running it, and return what it would download."""
    printed = run(engine, command, {**options, "check": True}, watcher)
    downloads: list[dict[str, Any]] = json.loads(printed)["downloads"]
    return downloads


def listed_downloads(downloads: list[dict[str, Any]], between: str) -> str:
    """Name each download, with its size."""

    def size(count: float | None) -> str:
        if count is None:
            return tr("size unknown")
        return tr("about {size} MB", size=number(max(count / 1e6, 0.1), int(count < 1e6)))

    return between.join(f"{each['label']} ({size(each['bytes'])})" for each in downloads)


def read_study(engine: Engine, path: Path, watcher: Watcher) -> dict[str, Any]:
    """Return the options of a study file."""
    options: dict[str, Any] = json.loads(run(engine, "study", {}, watcher, [path]))
    return options


def save_study(engine: Engine, path: Path, options: Options, watcher: Watcher) -> Path | None:
    """Write a study file. Return the new folder, if any, that holds copies of its layers."""
    copies = unused(path.with_name(f"{path.stem}-layers"), Path.exists)
    try:
        files = _as_files(options, copies, watcher, options)
        run(engine, "study", {**files, "save": path}, watcher)
    except BaseException:
        shutil.rmtree(copies, ignore_errors=True)
        raise
    return copies if copies.exists() else None


def unused(path: Path, taken: Callable[[Path], bool]) -> Path:
    """Return `path`, or if it is taken the first of ``path-2``, ``path-3``... that is new."""
    others = (path.parent / f"{path.name}-{n}" for n in count(2))
    return next(other for other in others if not other.exists()) if taken(path) else path


def _as_files(
    options: Options, folder: Path, watcher: Watcher, in_place: Container[str]
) -> dict[str, Any]:
    """Give each layer as a copy; or for the keys `in_place`, as its own file if that will do."""

    def as_file(key: str, value: Any, place: str) -> Any:
        if isinstance(value, list):
            return [as_file(key, each, f"{key}-{n}") for n, each in enumerate(value, 1)]
        if not isinstance(value, Snapshot):
            return value
        mapped = options.get(COLUMN_KEYS.get(key, ""), {}).values()
        will_do = key in in_place and value.key not in mapped
        return (will_do and value.file) or _copied(value, folder / place, watcher)

    return {key: as_file(key, value, key) for key, value in options.items()}


def _copied(layer: Snapshot, folder: Path, watcher: Watcher) -> Path:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        message = tr("{path} cannot be written: {reason}", path=folder, reason=error)
        raise PluginError(message) from error
    layer.write(folder / layer.file_name, watcher)
    return folder / layer.file_name
