"""Run another program, away from QGIS's own libraries, and end it on request."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..errors import CancelledError, PluginError
from ..text import tr

#: Variables that would lead another Python, GDAL, PROJ or pip to QGIS's files.
_NOT_INHERITED = (
    "PYTHON", "__PYVENV_LAUNCHER__", "VIRTUAL_ENV", "PROJ_", "GDAL_", "OGR_", "GEOTIFF_", "QT_",
    "QGIS_", "DYLD_", "PIP_TARGET", "PIP_PREFIX", "PIP_USER",
)  # fmt: skip
_POLL_SECONDS = 0.1

Event = Mapping[str, Any]


@dataclass(frozen=True)
class Watcher:
    """How a long call reports, and learns what the user wants. Called on the call's own thread.

    An event is one of the engine's (``progress``, ``warning``), or ``log`` for any other line.
    """

    report: Callable[[Event], object] = field(default=lambda _event: None)
    cancelled: Callable[[], bool] = field(default=lambda: False)
    stopping: Callable[[], bool] = field(default=lambda: False)

    def step(self, message: str, fraction: float | None = None) -> None:
        """Report a step of the plugin's own, unless the user has cancelled."""
        if self.cancelled():
            raise CancelledError
        self.report({"event": "progress", "message": message, "fraction": fraction})

    def log(self, line: str) -> None:
        """Report a line for the log."""
        self.report({"event": "log", "message": line})


class Finished(NamedTuple):
    """A program's exit code and standard output."""

    code: int
    output: str


def environment(extra: Mapping[str, str]) -> dict[str, str]:
    """Return the variables for a child process. QGIS's own are left as they are."""
    kept = {k: v for k, v in os.environ.items() if not k.upper().startswith(_NOT_INHERITED)}
    return {**kept, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", **extra}


def run(
    command: Sequence[str | Path],
    *,
    folder: Path,
    variables: Mapping[str, str],
    cancelled: Callable[[], bool],
    on_output: Callable[[str], object] = lambda _line: None,
    on_error: Callable[[str], object] = lambda _line: None,
    timeout: float = float("inf"),
) -> Finished:
    """Run a program in `folder`, handing over each line that it writes.

    `cancelled` is asked ten times a second. If anything is raised, it ends with its children.
    """
    program = Program(command, folder, variables)
    return program.follow(cancelled, on_output=on_output, on_error=on_error, timeout=timeout)


class Program:
    """A running program. One that `listens` has a standard input."""

    def __init__(
        self,
        command: Sequence[str | Path],
        folder: Path,
        variables: Mapping[str, str],
        *,
        listens: bool = False,
    ) -> None:
        self._name = command[0]
        try:
            self._process = subprocess.Popen(  # noqa: S603  # nosec B603: a list, and no shell
                [str(part) for part in command],
                cwd=folder,
                env=environment(variables),
                stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=sys.platform != "win32",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except (OSError, ValueError) as error:
            message = tr("{program} cannot be started: {reason}", program=self._name, reason=error)
            raise PluginError(message) from error
        self._lines: queue.SimpleQueue[tuple[bool, str | None]] = queue.SimpleQueue()
        for tag, stream in ((True, self._process.stdout), (False, self._process.stderr)):
            threading.Thread(target=_pump, args=(stream, tag, self._lines), daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether it is still running."""
        return self._process.poll() is None

    def tell(self, line: str) -> None:
        """Write to its standard input. If it has ended, `follow` says how."""
        if stream := self._process.stdin:
            with suppress(OSError):
                stream.write(f"{line}\n".encode())
                stream.flush()

    def follow(
        self,
        cancelled: Callable[[], bool],
        *,
        on_output: Callable[[str], object] = lambda _line: None,
        on_error: Callable[[str], object] = lambda _line: None,
        timeout: float = float("inf"),
        until: str = "\n",
    ) -> Finished:
        """Hand over its lines until it ends, or writes `until` and a code on both streams."""
        output, code = [], None
        open_streams, deadline = 2, time.monotonic() + timeout
        try:
            while open_streams or (code is None and self.alive):
                if cancelled():
                    raise CancelledError
                if time.monotonic() > deadline:
                    raise PluginError(tr("{program} does not answer.", program=self._name))
                try:
                    is_output, whole = self._lines.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                line, word, stated = (whole or "").partition(until)
                if whole is None or word:
                    open_streams -= 1
                    code = int(stated) if word else code
                    if not line:
                        continue
                if is_output:
                    output.append(line)
                (on_output if is_output else on_error)(line)
        except BaseException:
            self.end()
            raise
        return Finished(self._process.returncode if code is None else code, "\n".join(output))

    def end(self) -> None:
        """End it, with its children."""
        if self._process.returncode is None:
            _end(self._process)
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()


def _pump(stream: IO[bytes], tag: bool, lines: queue.SimpleQueue[tuple[bool, str | None]]) -> None:
    with stream:
        for line in stream:
            lines.put((tag, line.decode("utf-8", "replace").rstrip()))
    lines.put((tag, None))


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "win32":
            taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            subprocess.run(  # noqa: S603  # nosec B603
                [str(taskkill), "/T", "/F", "/PID", str(process.pid)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                creationflags=subprocess.CREATE_NO_WINDOW,
                timeout=1.5,
                check=False,
            )
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
