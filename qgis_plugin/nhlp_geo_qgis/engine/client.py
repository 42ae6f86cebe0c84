"""The engine's command line: options in, events and errors out."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..errors import EngineMissingError, NoPlanError, PluginError
from ..identity import version
from ..text import language, tr
from . import processes, resident
from .processes import Watcher

Options = Mapping[str, Any]
_NO_PLAN_FITS = 3
_REPEATED = ("income", "prices", "exclude", "force", "forbid")


def flags(options: Options) -> list[str]:
    """Write the keys of a study file as flags. Each value stays one argument, after its ``=``."""
    written = []
    for key, value in options.items():
        name = key.replace("_", "-")
        if isinstance(value, bool):
            written.append(f"--{name}" if value else f"--no-{name}")
            continue
        if isinstance(value, Mapping):
            values = [f"{ours}={theirs}" for ours, theirs in value.items()]
        else:
            values = value if isinstance(value, list) else ["none" if value is None else value]
        if key not in _REPEATED and (key == "gamma" or isinstance(value, list)):
            values = [",".join(map(str, values))]
        written += [f"--{name}={each}" for each in values]
    return written


@dataclass(frozen=True)
class Engine:
    """A Python in which nhlp-geo is installed, and any variables to run it with.

    `names` holds the user's label for each ``key``, ``key=choice`` and ``site_columns.price``.
    """

    python: Path
    variables: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    def check(self, watcher: Watcher) -> str:
        """Return the engine's version, unless it is one that this plugin cannot drive."""
        with TemporaryDirectory(prefix="nhlp-geo-") as scratch:
            try:
                answer = processes.run(
                    [self.python, "-m", "nhlp_geo", "--version"],
                    folder=Path(scratch),
                    variables=self.variables,
                    cancelled=watcher.cancelled,
                    on_error=watcher.log,
                    timeout=120,
                )
            except PluginError as error:
                raise EngineMissingError(str(error)) from error
        found = re.search(r"^nhlp-geo (\d\S*)$", answer.output, re.MULTILINE)
        if answer.code or not found:
            raise EngineMissingError(
                tr(
                    "nhlp-geo does not run in {python}. Set the engine up again, or name a Python "
                    "where it is installed.",
                    python=self.python,
                )
            )
        if found[1].split(".")[:2] != version().split(".")[:2]:
            raise EngineMissingError(
                tr(
                    "This plugin is version {ours}, and the engine in {python} is version "
                    "{theirs}. Set the engine up again, or name one of the plugin's version.",
                    ours=version(),
                    theirs=found[1],
                    python=self.python,
                )
            )
        return found[1]

    def run(
        self, command: str, options: Options, watcher: Watcher, paths: Sequence[Path] = ()
    ) -> str:
        """Run a command, and return what it prints. Every path must be absolute."""
        errors: list[PluginError] = []
        stray: deque[str] = deque(maxlen=1)

        def read(line: str) -> None:
            event = _event(line)
            event["message"] = worded(event, self.names)
            if event["event"] == "error":
                errors.append(refusal(event, self.names))
            elif event["message"]:
                stray.extend([line] if event["event"] == "log" else [])
                watcher.report(event)

        with TemporaryDirectory(prefix="nhlp-geo-") as scratch:
            stop_file = Path(scratch, "stop")

            def cancelled() -> bool:
                if watcher.stopping():
                    stop_file.touch()
                return watcher.cancelled()

            protocol = {"progress": "json", "stop_file": stop_file, "client_version": version()}
            finished = resident.run(
                self.python,
                [command, *flags({**options, **protocol}), *paths],
                variables={**self.variables, "LANGUAGE": language()},
                cancelled=cancelled,
                on_error=read,
            )
        if errors and finished.code:
            raise errors[-1]
        if finished.code:
            message = tr(
                "The engine ended unexpectedly (code {code}). It may have run out of memory, or be "
                "damaged: try a smaller study, or set the engine up again.",
                code=finished.code,
            )
            raise PluginError(f"{message} {stray[-1]}" if stray else message)
        return finished.output


def refusal(said: Mapping[str, Any], names: Mapping[str, str]) -> PluginError:
    """Return one of the engine's errors as ours."""
    kind = NoPlanError if said.get("exit_code") == _NO_PLAN_FITS else PluginError
    return kind(worded(said, names), option=said.get("option"))


def worded(said: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """Return one of the engine's messages, with its options called as the user sees them."""
    parts = said.get("parts") or [said["message"]]
    return "".join(
        part if isinstance(part, str) else _named(part["option"], part.get("value"), names)
        for part in parts
    )


def _named(key: str, value: str | None, names: Mapping[str, str]) -> str:
    if value and f"{key}={value}" in names:
        key, value = f"{key}={value}", None
    pairs = [pair.partition("=") for pair in re.split(r",(?=\w+=)", value or "")]
    if all(f"{key}.{ours}" in names for ours, _, _ in pairs):
        return ", ".join(_named(f"{key}.{ours}", theirs, names) for ours, _, theirs in pairs)
    setting = f" = {value}" if value else ""
    if key not in names:
        return tr("{setting} (in a study file)", setting=key + setting)
    return tr("“{label}”", label=names[key]) + setting


def _event(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except ValueError:
        event = None
    if isinstance(event, dict) and "event" in event and isinstance(event.get("message"), str):
        return event
    return {"event": "log", "message": line}
