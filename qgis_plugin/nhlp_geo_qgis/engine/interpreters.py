"""Find the Pythons of this computer. On Windows and macOS, ``sys.executable`` is QGIS itself."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import EngineMissingError, PluginError
from ..text import tr
from . import processes
from .processes import Watcher

OLDEST = (3, 11)
#: The engine's libraries are slow to publish builds for a new Python, so later ones come last.
NEWEST_PREFERRED = (3, 13)
#: The folder, beside the engine, of the Pythons that uv downloads.
DOWNLOADED = "python"
_PYTHON_NAME = re.compile(r"python(3(\.\d+)?)?(\.exe)?", re.IGNORECASE)
_PLACES = ("Scripts/python.exe", "bin/python", "bin/python3", "python.exe", "python", "python3")
_SYSTEM_FOLDERS = ("/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin", "/usr/bin")
_PROBE = (
    "import ssl, sys, sysconfig, importlib.util as u;"
    "print(sysconfig.get_platform(), *sys.version_info[:2], int(sys.maxsize > 2**32),"
    " *(int(bool(u.find_spec(m))) for m in ('ensurepip', 'pip')))"
)


class Interpreter(NamedTuple):
    """A Python that has answered."""

    path: Path
    version: tuple[int, int]
    hosts_engine: bool
    has_pip: bool
    platform: str = ""

    @property
    def kind(self) -> str:
        """What decides which wheels it can install."""
        return f"Python {self.version[0]}.{self.version[1]} {self.platform}".strip()


def python_of(environment: Path) -> Path:
    """Return the interpreter of a virtual environment."""
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def named_python(name: str) -> Path:
    """Return the interpreter that a user means: itself, its environment or the nhlp-geo command.

    Links are not followed, since a virtual environment's Python is a link out of it.
    """
    path = Path(name.strip().strip('"')).expanduser().absolute()
    if path.stem.lower() == "nhlp-geo" and path.is_file():
        path = path.parent
    choices = [path / place for place in _PLACES] if path.is_dir() else [path]
    for choice in choices:
        if _is_python(choice):
            return choice
    raise EngineMissingError(
        tr(
            "{path} is not a Python interpreter. Name the python program of an environment "
            "where nhlp-geo is installed.",
            path=path,
        )
    )


def candidates(first: Iterable[Path] = ()) -> list[Path]:
    """List the files that may be a Python. QGIS's own come last: an update of QGIS moves them."""
    found: dict[str, Path] = {}
    for folder in (*first, *_standalone_folders(), *_qgis_folders()):
        # On macOS this one is a stub, which opens a window that offers Xcode.
        if sys.platform == "darwin" and folder == Path("/usr/bin"):
            continue
        try:
            files = sorted(filter(_is_python, folder.glob("[Pp]ython*")))
        except OSError:
            continue
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def interpreters(folder: Path, watcher: Watcher) -> Iterator[Interpreter]:
    """Yield the candidates that run without QGIS's variables, those short of wheels last."""
    downloaded = sorted(folder.glob(f"{DOWNLOADED}/cpython-*"))
    doubtful = []
    for path in candidates([place for each in downloaded for place in (each, each / "bin")]):
        found = _probe(path, folder, watcher)
        if found and (found.version > NEWEST_PREFERRED or found.platform == "win-arm64"):
            doubtful.append(found)
        elif found:
            yield found
    yield from sorted(doubtful, key=lambda each: (each.platform == "win-arm64", each.version))


def _probe(path: Path, folder: Path, watcher: Watcher) -> Interpreter | None:
    try:
        answer = processes.run(
            [path, "-c", _PROBE],
            folder=folder,
            variables={},
            cancelled=watcher.cancelled,
            timeout=30,
        )
        words = answer.output.split()
        major, minor, wide, ensurepip, pip = map(int, words[-5:])
    except (PluginError, ValueError):
        watcher.log(f"{path}: " + tr("does not run"))
        return None
    hosts = (major, minor) >= OLDEST and bool(wide and ensurepip)
    found = Interpreter(path, (major, minor), hosts, bool(pip), "".join(words[-6:-5]))
    verdict = "" if hosts else ", " + tr("too old, 32-bit, or without venv")
    watcher.log(f"{path}: {found.kind}{verdict}")
    return found


def _is_python(path: Path) -> bool:
    return bool(_PYTHON_NAME.fullmatch(path.name)) and os.path.isfile(path)  # noqa: PTH113


def _standalone_folders() -> Iterator[Path]:
    if sys.platform == "win32":
        for variable, under in (("LOCALAPPDATA", "Programs/Python"), ("PROGRAMFILES", "")):
            if variable in os.environ:
                yield from sorted(Path(os.environ[variable], under).glob("Python3*"))
    yield from (Path(folder) for folder in os.get_exec_path() if Path(folder).is_absolute())
    if sys.platform != "win32":
        # A program started from the desktop has a short PATH.
        yield from map(Path, _SYSTEM_FOLDERS)
        yield from sorted(Path("/Library/Frameworks/Python.framework/Versions").glob("3.*/bin"))


def _qgis_folders() -> Iterator[Path]:
    programs = [Path(sys.executable).parent] if sys.executable else []
    for folder in (Path(sys.base_prefix), Path(sys.prefix), *programs):
        yield from (folder, folder / "bin")
