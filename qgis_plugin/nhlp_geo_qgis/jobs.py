"""The one way in which the dialog and the algorithms call the engine.

Options are the keys of a study file. A `Snapshot` may stand for any file.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from .choices import COLUMN_KEYS
from .engine.client import Engine, Options
from .engine.processes import Watcher
from .errors import PluginError
from .exports import Snapshot
from .text import tr


def run(
    engine: Engine, command: str, options: Options, watcher: Watcher, paths: Sequence[Any] = ()
) -> str:
    """Run a command, on temporary copies of the layers, and return what it prints."""
    watcher.step(tr("Starting the engine"))
    engine.check(watcher)
    scratch = Path(mkdtemp(prefix="nhlp-geo-"))
    try:
        files = dict(options)
        for key, layer in _snapshots(options).items():
            # A network is large, and the engine keeps what it learns of a file that it knows.
            stored = layer.file if key == "roads" else None
            files[key] = stored or _copied(layer, scratch / key, watcher)
        named = [
            _copied(each, scratch / str(place), watcher) if isinstance(each, Snapshot) else each
            for place, each in enumerate(paths)
        ]
        return engine.run(command, files, watcher, named)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def read_study(engine: Engine, path: Path, watcher: Watcher) -> dict[str, Any]:
    """Return the options of a study file."""
    options: dict[str, Any] = json.loads(run(engine, "study", {}, watcher, [path]))
    return options


def save_study(engine: Engine, path: Path, options: Options, watcher: Watcher) -> Path | None:
    """Write a study file. Return the new folder, if any, that holds copies of its layers."""
    copies = unused(path.with_name(f"{path.stem}-layers"), Path.exists)
    try:
        files = dict(options)
        for key, layer in _snapshots(options).items():
            mapped = options.get(COLUMN_KEYS.get(key, ""), {}).values()
            stored = None if layer.key in mapped else layer.file
            files[key] = stored or _copied(layer, copies / key, watcher)
        run(engine, "study", {**files, "save": path}, watcher)
    except BaseException:
        shutil.rmtree(copies, ignore_errors=True)
        raise
    return copies if copies.exists() else None


def unused(path: Path, taken: Callable[[Path], bool]) -> Path:
    """Return `path`, or if it is taken the first of ``path-2``, ``path-3``... that is new."""
    others = (path.parent / f"{path.name}-{number}" for number in count(2))
    return next(other for other in others if not other.exists()) if taken(path) else path


def _snapshots(options: Options) -> dict[str, Snapshot]:
    return {key: value for key, value in options.items() if isinstance(value, Snapshot)}


def _copied(layer: Snapshot, folder: Path, watcher: Watcher) -> Path:
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        message = tr("{path} cannot be written: {reason}", path=folder, reason=error)
        raise PluginError(message) from error
    layer.write(folder / layer.file_name, watcher)
    return folder / layer.file_name
