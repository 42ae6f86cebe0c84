"""Install the bundled engine in a virtual environment of its own.

Each attempt fills a new folder. A small record names it once the engine has run there, so that a
failed or cancelled attempt leaves the earlier engine in use.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import PluginError
from ..text import tr
from . import processes
from .client import Engine
from .interpreters import NEWEST_PREFERRED, OLDEST, interpreters, python_of
from .processes import Event, Watcher

_PIP_INSTALL = ("-m", "pip", "install", "--no-input", "--disable-pip-version-check")
_WANTED = f">={OLDEST[0]}.{OLDEST[1]},<{NEWEST_PREFERRED[0]}.{NEWEST_PREFERRED[1] + 1}"


@dataclass(frozen=True)
class Installation:
    """The folder of the user's profile that holds the engine, and the wheel to put there."""

    home: Path
    wheel: Path | None
    variables: Mapping[str, str] = field(default_factory=dict)

    @property
    def log(self) -> Path:
        """The log of the last attempt."""
        return self.home / "setup.log"

    def python(self) -> Path | None:
        """Return the engine's interpreter, if it was installed from this very wheel."""
        try:
            record = json.loads((self.home / "engine.json").read_text(encoding="utf-8"))
            python = python_of(self.home / record["folder"])
            return python if record["wheel"] == self._checksum() and python.exists() else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def install(self, watcher: Watcher, *, download_python: bool = False) -> Path:
        """Set the engine up, on a Python of this computer or on one that uv downloads."""
        if self.wheel is None:
            raise PluginError(
                tr(
                    "This copy of the plugin holds no engine. Install nhlp_geo_qgis.zip, or name "
                    "an existing engine."
                )
            )
        target = self.home / f"engine-{uuid.uuid4().hex[:6]}"
        try:
            self.home.mkdir(parents=True, exist_ok=True)
            with self.log.open("w", encoding="utf-8", buffering=1) as log:

                def report(event: Event) -> None:
                    log.write(f"{event['message']}\n")
                    watcher.report(event)

                self._fill(target, self.wheel, replace(watcher, report=report), download_python)
            self._adopt(target)
        except BaseException as error:
            shutil.rmtree(target, ignore_errors=True)
            if isinstance(error, OSError):
                message = tr("{path} cannot be written: {reason}", path=self.home, reason=error)
                raise PluginError(message) from error
            raise
        return python_of(target)

    def _fill(self, target: Path, wheel: Path, watcher: Watcher, download_python: bool) -> None:
        if download_python:
            self._create_with_uv(target, watcher)
        else:
            self._create(target, watcher)
        watcher.step(tr("Downloading and installing the engine's libraries"), 0.2)
        # Python compiles the few modules that it imports, much sooner than pip would all of them.
        install = [*_PIP_INSTALL, "--prefer-binary", "--no-compile", str(wheel)]
        if not self._run([python_of(target), *install], watcher):
            raise PluginError(
                tr(
                    "The engine's libraries could not be installed. Check the internet connection, "
                    "the proxy in QGIS's network options and the free disk space, then try again. "
                    "The log is in {log}.",
                    log=self.log,
                )
            )
        watcher.step(tr("Checking the engine"), 0.95)
        Engine(python_of(target), self.variables).check(watcher)

    def _create(self, target: Path, watcher: Watcher) -> None:
        watcher.step(tr("Looking for Python"), 0.02)
        for found in interpreters(self.home, watcher):
            if found.hosts_engine:
                watcher.step(tr("Creating the engine's environment"), 0.08)
                # A Python bundled with QGIS may run, and yet fail once it is out of its bundle.
                made = self._run([found.path, "-m", "venv", target], watcher)
                if made and self._run([python_of(target), "-c", "import pip, ssl"], watcher):
                    return
                shutil.rmtree(target, ignore_errors=True)
        raise PluginError(
            tr(
                "The engine needs Python 3.11 or later, and this computer has none that suits. "
                "The plugin can download one with uv, for the engine's use only."
            )
        )

    def _create_with_uv(self, target: Path, watcher: Watcher) -> None:
        watcher.step(tr("Getting uv"), 0.02)
        uv = self._uv(watcher)
        watcher.step(tr("Downloading Python"), 0.08)
        private = {
            "UV_PYTHON_INSTALL_DIR": str(self.home / "python"),
            "UV_PYTHON_PREFERENCE": "only-managed",
            "UV_NO_CACHE": "1",
            # An office's proxy may sign with a certificate that only the system knows.
            "UV_NATIVE_TLS": "1",
            "UV_SYSTEM_CERTS": "1",
        }
        if not (
            uv
            and self._run([uv, "venv", "--no-project", "-p", _WANTED, target], watcher, private)
            and self._run([python_of(target), "-m", "ensurepip"], watcher)
        ):
            raise PluginError(
                tr(
                    "Python could not be downloaded. Install Python 3.13 yourself, from python.org "
                    "(on Debian or Ubuntu, the package python3-venv), then set the engine up "
                    "again. The log is in {log}.",
                    log=self.log,
                )
            )

    def _uv(self, watcher: Watcher) -> Path | None:
        """Return the user's uv, or else one that the pip of any Python installs."""
        if found := shutil.which("uv"):
            return Path(found).absolute()
        tools = self.home / "uv"
        install = [*_PIP_INSTALL, "--only-binary=:all:", "--upgrade", "--target", str(tools), "uv"]
        for python in interpreters(self.home, watcher):
            if python.has_pip and self._run([python.path, *install], watcher):
                programs = (tools / name for name in ("bin/uv", "bin/uv.exe", "Scripts/uv.exe"))
                return next(filter(Path.is_file, programs), None)
        return None

    def _run(
        self, command: Sequence[str | Path], watcher: Watcher, more: Mapping[str, str] | None = None
    ) -> bool:
        watcher.log("> " + " ".join(map(str, command)))
        try:
            finished = processes.run(
                command,
                folder=self.home,
                # A pip configured to install for the user refuses to fill an environment.
                variables={**self.variables, "PIP_USER": "0", **(more or {})},
                cancelled=watcher.cancelled,
                on_output=watcher.log,
                on_error=watcher.log,
            )
        except PluginError as error:
            watcher.log(str(error))
            return False
        return finished.code == 0

    def _adopt(self, target: Path) -> None:
        record = self.home / f"engine.{os.getpid()}.json"
        stated = {"folder": target.name, "wheel": self._checksum()}
        record.write_text(json.dumps(stated), encoding="utf-8")
        record.replace(self.home / "engine.json")
        for earlier in self.home.glob("engine-*"):
            if earlier != target:
                shutil.rmtree(earlier, ignore_errors=True)

    def _checksum(self) -> str | None:
        return hashlib.sha256(self.wheel.read_bytes()).hexdigest() if self.wheel else None
