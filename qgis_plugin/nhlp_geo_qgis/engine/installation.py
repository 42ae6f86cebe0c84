"""Install the bundled engine in a virtual environment of its own.

Each attempt fills a new folder. A small record names it once the engine has run there, so that a
failed or cancelled attempt leaves the earlier engine in use.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import PluginError
from ..text import tr
from . import authorities, failures, places, processes, resident
from .client import Engine
from .interpreters import DOWNLOADED, interpreters, python_of
from .processes import Event, Watcher

# Never a build: it needs compilers that users lack. Few retries: a wrong password locks accounts.
_PIP_INSTALL = (
    "-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--only-binary=:all:",
    "--retries=3",
)  # fmt: skip
# 3.12 is the newest that has wheels for every Mac. Windows on ARM lacks some, and emulates x64.
_WANTED = ">=3.11,<3.13"
_WANTED_ON_WINDOWS = "cpython-3.12-windows-x86_64-none"


@dataclass(frozen=True)
class Installation:
    """The folder that holds the engine, and the wheel to put there.

    An engine in the `former` folder serves until one is set up in `home`.
    """

    home: Path
    wheel: Path | None
    variables: Mapping[str, str] = field(default_factory=dict, repr=False)
    former: Path | None = None

    @property
    def log(self) -> Path:
        """The log of the last attempt."""
        return self.home / "setup.log"

    def python(self) -> Path | None:
        """Return the engine's interpreter, if it was installed from this very wheel."""
        return next((python_of(place) for place, current in self._engines() if current), None)

    def outdated(self) -> str | None:
        """Return the version of an engine that another wheel installed, if it is all there is."""
        if self.python():
            return None
        pattern = ("Lib" if sys.platform == "win32" else "lib/*") + "/site-packages/nhlp_geo-*-info"
        found = (info for place, _ in self._engines() for info in place.glob(pattern))
        return next((info.stem.partition("-")[2] for info in found), None)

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
                    message = failures.without_logins(event["message"])
                    log.write(f"{message}\n")
                    watcher.report({**event, "message": message})

                self._fill(target, self.wheel, replace(watcher, report=report), download_python)
            self._adopt(target)
        except BaseException as error:
            shutil.rmtree(target, ignore_errors=True)
            if isinstance(error, OSError):
                message = tr("{path} cannot be written: {reason}", path=self.home, reason=error)
                raise PluginError(message) from error
            raise
        return python_of(target)

    def _engines(self) -> Iterator[tuple[Path, bool]]:
        """Yield each recorded environment, and whether it comes from this wheel."""
        for home in filter(None, (self.home, self.former)):
            with suppress(OSError, ValueError, LookupError, TypeError):
                record = json.loads((home / "engine.json").read_text(encoding="utf-8"))
                if python_of(home / record["folder"]).exists():
                    yield home / record["folder"], record["wheel"] == self._checksum()

    def _fill(self, target: Path, wheel: Path, watcher: Watcher, download_python: bool) -> None:
        python, lacking = python_of(target), []
        for name in (self._create_with_uv if download_python else self._create)(target, watcher):
            watcher.step(tr("Downloading and installing the engine's libraries"), 0.2)
            # Python compiles the few modules that it imports, much sooner than pip would them all.
            failure = self._pip(python, ["--no-compile", wheel], watcher)
            if failure is None:
                watcher.step(tr("Checking the engine"), 0.95)
                Engine(python, self.variables).check(watcher)
                return
            if not (library := failures.lacking_wheel(failure)):
                raise PluginError(
                    tr(
                        "The engine's libraries could not be installed. Check the internet "
                        "connection, the proxy in QGIS's network options and the free disk space, "
                        "then try again. The log is in {log}.",
                        log=self.log,
                    )
                )
            lacking.append(f"{library} ({name})")
        if lacking:
            raise PluginError(
                tr(
                    "The package index offers this computer no ready-made version of: {lacking}. "
                    "The engine needs 64-bit Windows, macOS 12 or later, or a Linux of 2019 or "
                    "later, and does best with Python 3.12, which the plugin can download. If you "
                    "have those, your network may be filtering the index. The log is in {log}.",
                    lacking=", ".join(lacking),
                    log=self.log,
                )
            )
        raise PluginError(
            tr(
                "The engine needs Python 3.11 or later, and this computer has none that suits. "
                "The plugin can download one with uv, for the engine's use only."
            )
        )

    def _create(self, target: Path, watcher: Watcher) -> Iterator[str]:
        """Make the environment anew with each kind of Python in turn, and yield the kind."""
        watcher.step(tr("Looking for Python"), 0.02)
        tried = set()
        for found in interpreters(self.home, watcher):
            if found.hosts_engine and found.kind not in tried:
                watcher.step(tr("Creating the engine's environment"), 0.08)
                # A Python bundled with QGIS may run, and yet fail once it is out of its bundle.
                failure = self._run([found.path, "-m", "venv", target], watcher)
                check: list[str | Path] = [python_of(target), "-c", "import pip, ssl"]
                if failure is None and self._run(check, watcher) is None:
                    tried.add(found.kind)
                    yield found.kind
                shutil.rmtree(target, ignore_errors=True)

    def _create_with_uv(self, target: Path, watcher: Watcher) -> Iterator[str]:
        watcher.step(tr("Getting uv"), 0.02)
        uv = self._uv(watcher)
        watcher.step(tr("Downloading Python"), 0.08)
        private = {
            "UV_PYTHON_INSTALL_DIR": str(self.home / DOWNLOADED),
            "UV_PYTHON_PREFERENCE": "only-managed",
            "UV_NO_CACHE": "1",
        }
        wanted = _WANTED_ON_WINDOWS if sys.platform == "win32" else _WANTED
        failure: str | None = ""
        if uv:
            create: list[str | Path] = [uv, "venv", "--no-project", "-p", wanted, target]
            failure = self._run(create, watcher, private)
        if failure is None and self._run([python_of(target), "-m", "ensurepip"], watcher) is None:
            yield tr("the downloaded Python")
            return
        message = tr(
            "Python could not be downloaded. Install Python 3.12 yourself, from python.org "
            "(on Debian or Ubuntu, the package python3-venv), then set the engine up "
            "again. The log is in {log}.",
            log=self.log,
        )
        raise PluginError(f"{failures.obstacle(failure or '') or ''} {message}".strip())

    def _uv(self, watcher: Watcher) -> Path | None:
        """Return the user's uv, or else one that the pip of any Python installs."""
        if found := shutil.which("uv"):
            return Path(found).absolute()
        tools = self.home / "uv"
        install: list[str | Path] = ["--upgrade", "--target", tools, "uv"]
        for python in interpreters(self.home, watcher):
            if python.has_pip and self._pip(python.path, install, watcher) is None:
                programs = (tools / name for name in ("bin/uv", "bin/uv.exe", "Scripts/uv.exe"))
                return next(filter(Path.is_file, programs), None)
        return None

    def _pip(self, python: Path, arguments: Sequence[str | Path], watcher: Watcher) -> str | None:
        """Install, as `_run` does. Raise if it is the network or the disk that fails."""
        # Our variables would hide an authority in pip's settings. Those are kept out of the log.
        stated: list[str] = []
        quiet = replace(watcher, report=lambda event: stated.append(event["message"]))
        self._run([python, "-m", "pip", "config", "list"], quiet)
        own = re.findall(r"^(?:global|install)\.cert='(.+)'$", "\n".join(stated), re.MULTILINE)
        files = [name.replace("\\\\", "\\") for name in own]
        files.append(self.variables.get("SSL_CERT_FILE", ""))
        trust = authorities.gather(self.home / "pip.pem", files=files) if own else {}
        failure = self._run([python, *_PIP_INSTALL, *arguments], watcher, trust)
        if remedy := failures.obstacle(failure or ""):
            message = tr("{remedy} The log is in {log}.", remedy=remedy, log=self.log)
            raise failures.BlockedError(message)
        return failure

    def _run(
        self, command: Sequence[str | Path], watcher: Watcher, more: Mapping[str, str] | None = None
    ) -> str | None:
        """Run a program. Return nothing if it succeeds, and else all that it wrote."""
        lines = []

        def note(line: str) -> None:
            lines.append(line)
            watcher.log(line)

        watcher.log("> " + " ".join(map(str, command)))
        try:
            finished = processes.run(
                command,
                folder=self.home,
                # A pip configured to install for the user refuses to fill an environment.
                variables={**self.variables, "PIP_USER": "0", **(more or {})},
                cancelled=watcher.cancelled,
                on_output=note,
                on_error=note,
            )
        except PluginError as error:
            note(str(error))
            return str(error)
        return "\n".join(lines) if finished.code else None

    def _adopt(self, target: Path) -> None:
        record = self.home / f"engine.{os.getpid()}.json"
        stated = {"folder": target.name, "wheel": self._checksum()}
        record.write_text(json.dumps(stated), encoding="utf-8")
        record.replace(self.home / "engine.json")
        # Windows deletes no file that a program holds.
        resident.release()
        places.clear(self.home, ["engine-*"], keep=target)
        if self.former:
            places.clear(self.former, ["engine-*", "engine.json", "setup.log", "uv", DOWNLOADED])

    def _checksum(self) -> str | None:
        return hashlib.sha256(self.wheel.read_bytes()).hexdigest() if self.wheel else None
