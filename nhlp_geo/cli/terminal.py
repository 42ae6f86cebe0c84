"""Progress, warnings and errors on standard error: as a bar, as plain lines or as JSON lines."""

import json
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli.language import rendered, system_language
from nhlp_geo.locale import LANGUAGES, Message, join, tr
from nhlp_geo.progress import Progress

if TYPE_CHECKING:
    import rich.progress

STYLES = ("auto", "plain", "json", "none")
_SECONDS_BETWEEN_LINES = 5


def printable(text: object) -> str:
    """Return text that cannot steer a terminal."""
    plain = str(text).replace("−", "-").replace("’", "'")  # which Windows' code pages may lack
    return "".join(c if c.isprintable() or c == "\n" else " " for c in plain)


class Terminal:
    """A progress callback that also shows warnings and errors.

    Parameters
    ----------
    style
        One of `STYLES`. "auto" is a bar on a terminal, and plain lines elsewhere.
    lang
        The language of messages. By default, the system's.

    Attributes
    ----------
    stop_file
        A file whose arrival acts as Ctrl-C, for programs that cannot send that signal.
    """

    def __init__(self, style: str | None, lang: str | None = None) -> None:
        automatic = "bar" if sys.stderr.isatty() else "plain"
        self._style = style if style in STYLES[1:] else automatic
        self.stop_file: str | None = None
        self._bar: rich.progress.Progress | None = None
        self._last_line = ("", 0.0)
        self.speak(lang)

    def speak(self, lang: object) -> None:
        """Take this language if it is one of ours, else the system's."""
        self.lang = str(lang) if lang in LANGUAGES else system_language()

    def __call__(self, progress: Progress) -> None:
        """Show one report."""
        if self._style == "json":
            message = rendered(progress.message, self.lang)
            self._event("progress", **vars(progress) | {"message": message})
        elif self._style == "bar":
            self._draw(progress)
        elif self._style == "plain":
            self._line(progress)
        # Results that are being written are worth the wait.
        if self.stop_file and progress.stage != "write" and Path(self.stop_file).exists():
            self.stop_file = None
            raise KeyboardInterrupt

    def warning(self, message: str) -> None:
        """Show a warning, whatever the style."""
        if self._style == "json":
            self._event("warning", **self.as_data(message))
        else:
            self._write(tr("Warning: {text}", text=message))

    def error(self, message: str, exit_code: int, option: str | None = None) -> None:
        """Show why the run ends. `option` is the key at fault, by default the first named."""
        if self._style == "json":
            self._event("error", **self.as_data(message, option), exit_code=exit_code)
        else:
            self._write(tr("Error: {text}", text=message))

    def clear(self) -> None:
        """Take the bar off the screen, until the next report."""
        if self._bar:
            self._bar.stop()
            self._bar = None

    def as_data(self, message: str, option: str | None = None) -> dict[str, object]:
        """Return a message with its options apart, for a client that names them its own way."""
        parts: list[Any] = []
        for part in message.parts(self.lang) if isinstance(message, Message) else [message]:
            if not isinstance(part, str):
                parts.append({"option": part.key, "value": part.value})
                option = option or part.key
            elif parts and isinstance(parts[-1], str):
                parts[-1] += part
            else:
                parts.append(part)
        return {"message": rendered(message, self.lang), "option": option, "parts": parts}

    def _write(self, text: str) -> None:
        self.clear()
        sys.stderr.write(printable(rendered(text, self.lang)) + "\n")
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
        task.completed = progress.fraction or 0
        task.description = printable(rendered(_described(progress), self.lang))


def _described(progress: Progress) -> str:
    figures = [
        text.fill(value=value)
        for text, value in (
            (tr("best plan {value:.4f}"), progress.objective),
            (tr("bound {value:.4f}"), progress.bound),
            (tr("gap {value:.2%}"), progress.gap),
        )
        if value is not None
    ]
    if not figures:
        return progress.message
    return tr("{step}: {figures}", step=progress.message, figures=join(figures))
