"""Progress, warnings and errors on standard error: as a bar, as plain lines or as JSON lines."""

import json
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from nhlp_geo.progress import Progress

if TYPE_CHECKING:
    import rich.progress

STYLES = ("auto", "plain", "json", "none")
_SECONDS_BETWEEN_LINES = 5


def printable(text: object) -> str:
    """Return text that cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


class Terminal:
    """A progress callback that also shows warnings and errors.

    Parameters
    ----------
    style
        One of `STYLES`. "auto" is a bar on a terminal, and plain lines elsewhere.
    stop_file
        A file whose arrival acts as Ctrl-C, for programs that cannot send that signal.
    """

    def __init__(self, style: str, stop_file: Path | None = None) -> None:
        self._style = ("bar" if sys.stderr.isatty() else "plain") if style == "auto" else style
        self._stop_file = stop_file
        self._bar: rich.progress.Progress | None = None
        self._last_line = ("", 0.0)

    def __call__(self, progress: Progress) -> None:
        """Show one report."""
        if self._style == "json":
            self._event("progress", **asdict(progress))
        elif self._style == "bar":
            self._draw(progress)
        elif self._style == "plain":
            self._line(progress)
        # Results that are being written are worth the wait.
        if self._stop_file and progress.stage != "write" and self._stop_file.exists():
            self._stop_file = None
            raise KeyboardInterrupt

    def warning(self, message: str) -> None:
        """Show a warning, whatever the style."""
        if self._style == "json":
            self._event("warning", message=message)
        else:
            self._write(f"Warning: {message}")

    def error(self, message: str, exit_code: int) -> None:
        """Show why the run ends."""
        if self._style == "json":
            self._event("error", message=message, exit_code=exit_code)
        else:
            self._write(f"Error: {message}")

    def clear(self) -> None:
        """Take the bar off the screen, until the next report."""
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _write(self, text: str) -> None:
        self.clear()
        sys.stderr.write(printable(text) + "\n")
        sys.stderr.flush()

    def _event(self, event: str, **fields: object) -> None:
        # Infinities become null, since strict JSON has no word for them.
        plain = json.loads(json.dumps(fields, default=float), parse_constant=lambda _: None)
        self._write(json.dumps({"event": event, **plain}))

    def _line(self, progress: Progress) -> None:
        topic, when = self._last_line
        now = time.monotonic()
        subject = "".join(filter(str.isalpha, progress.message))
        if subject != topic or now - when >= _SECONDS_BETWEEN_LINES:
            self._last_line = subject, now
            self._write(_described(progress))

    def _draw(self, progress: Progress) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
        from rich.progress import Progress as Bar

        if self._bar is None:
            columns = (
                BarColumn(16),
                TimeElapsedColumn(),
                TextColumn("{task.description}", markup=False),
            )
            self._bar = Bar(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task("")
            self._bar.start()
        task = self._bar.tasks[0]
        task.total = None if progress.fraction is None else 1.0
        task.completed, task.description = progress.fraction or 0, printable(_described(progress))


def _described(progress: Progress) -> str:
    figures = [
        f"{label} {value:{form}}"
        for label, value, form in (
            ("best plan", progress.objective, ".4f"),
            ("bound", progress.bound, ".4f"),
            ("gap", progress.gap, ".2%"),
        )
        if value is not None
    ]
    return f"{progress.message}: {', '.join(figures)}" if figures else progress.message
