"""Keep the engine's Python alive between commands, so that the next one starts at once."""

from __future__ import annotations

import atexit
import json
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..errors import CancelledError
from .processes import Finished, Program, environment

#: An engine that is left alone this long gives its memory back.
IDLE_SECONDS = 900
#: How long a command waits for a busy engine before it starts another: about a cold start.
PATIENCE_SECONDS = 15


class _Resident:
    def __init__(self, python: Path, variables: Mapping[str, str]) -> None:
        self.kind = (python, environment(variables))
        self.word = uuid.uuid4().hex
        command = [str(python), "-P", str(Path(__file__).with_name("repeat.py")), self.word]
        self.program = Program(command, Path(tempfile.gettempdir()), variables, listens=True)
        self.timer = threading.Timer(0, release)


_lock = threading.Lock()
_idle: list[_Resident] = []
_busy: list[_Resident] = []


def is_up(python: Path) -> bool:
    """Tell whether this Python is already at our service."""
    return any(each.kind[0] == python for each in [*_idle, *_busy])


def run(
    python: Path,
    arguments: Sequence[str | Path],
    *,
    variables: Mapping[str, str],
    cancelled: Callable[[], bool],
    on_error: Callable[[str], object],
) -> Finished:
    """Run ``nhlp-geo`` with these arguments. Cancelling ends the Python."""
    resident, sound = _take(python, variables, cancelled), False
    try:
        resident.program.tell(json.dumps(list(map(str, arguments))))
        finished = resident.program.follow(cancelled, on_error=on_error, until=resident.word)
        # After an unforeseen error, nothing is known of what the process still holds.
        sound = finished.code != 1
        return finished
    finally:
        with _lock:
            _busy.remove(resident)
            if sound and not _idle:
                resident.timer = threading.Timer(IDLE_SECONDS, release)
                resident.timer.daemon = True
                resident.timer.start()
                _idle.append(resident)
            else:
                resident.program.end()


def release() -> None:
    """End the engine that is waiting, if any."""
    with _lock:
        while _idle:
            resident = _idle.pop()
            resident.timer.cancel()
            resident.program.end()


def _take(python: Path, variables: Mapping[str, str], cancelled: Callable[[], bool]) -> _Resident:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while _busy and not _idle and time.monotonic() < deadline:
        if cancelled():
            raise CancelledError
        time.sleep(0.05)
    with _lock:
        resident = _idle.pop() if _idle else None
        if resident:
            resident.timer.cancel()
            if resident.kind != (python, environment(variables)) or not resident.program.alive:
                resident.program.end()
                resident = None
        resident = resident or _Resident(python, variables)
        _busy.append(resident)
        return resident


atexit.register(release)
