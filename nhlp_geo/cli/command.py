"""What all commands share: flags from the table of options, a study file, errors and exit codes."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import getdoc
from pathlib import Path
from typing import Any, Literal

import click

from nhlp_geo.cli import options as o
from nhlp_geo.cli.study_file import overridden, read_study_file
from nhlp_geo.cli.terminal import STYLES, Terminal
from nhlp_geo.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    NhlpError,
    NoPlanYetError,
    flag,
)
from nhlp_geo.version import __version__

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoPlanYetError: 4, NhlpError: 1}


@dataclass(frozen=True)
class Run:
    """What a command is handed: parsed options, its arguments, and where to report."""

    options: dict[str, Any]
    terminal: Terminal
    paths: tuple[Path, ...]

    def needs(self, key: str, what: str) -> Any:
        """Return an option that has no default."""
        if self.options.get(key) is None:
            raise InputError(f"{flag(key)} is missing. Give {what}.")
        return self.options[key]


class _Command(click.Command):
    """A command whose help lists its options by section."""

    sections: dict[str, list[click.Option]]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, flags in self.sections.items():
            with formatter.section(title):
                formatter.write_dl(filter(None, [each.get_help_record(ctx) for each in flags]))


def command(
    name: str, sections: o.Sections, *, takes: Literal["study", "plans"] | None = None
) -> Callable[[Callable[[Run], None]], click.Command]:
    """Make a command of a function, whose docstring is its help."""
    known = o.by_key(sections)

    def decorate(body: Callable[[Run], None]) -> click.Command:
        def call(progress: str, stop_file: Path | None, debug: bool, **typed: Any) -> None:
            terminal = Terminal(progress, stop_file)
            with _reporting(terminal, debug=debug):
                _check_client(typed.pop("client_version"))
                study, plans = typed.pop("study", None), typed.pop("plans", ())
                flags = {
                    key: known[key].read(value, where=flag(key), folder=Path())
                    for key, value in typed.items()
                    if value is not None and value != ()
                }
                stored = read_study_file(study, known) if study else {}
                if name not in ("solve", "study"):
                    stored.pop("out", None)  # the study's folder is its plan's
                body(Run(overridden(stored, flags), terminal, plans))

        groups = {title: [_flag(option) for option in group] for title, group in sections.items()}
        groups["General"] = _general()
        params = [*_arguments(takes), *(each for flags in groups.values() for each in flags)]
        made = _Command(name, params=params, callback=call, help=getdoc(body))
        made.sections = groups
        return made

    return decorate


def _flag(option: o.Option) -> click.Option:
    if not option.metavar:
        both = f"{option.flag}/--no-{option.flag[2:]}"
        return click.Option([both], default=None, help=option.help)
    return click.Option(
        [option.flag], metavar=option.metavar, multiple=option.repeats, help=option.help
    )


def _arguments(takes: str | None) -> list[click.Parameter]:
    path = click.Path(path_type=Path)
    if takes == "study":
        return [click.Argument(["study"], type=path, required=False, metavar="[STUDY.toml]")]
    if takes == "plans":
        return [
            click.Argument(["plans"], type=path, nargs=-1, required=True, metavar="PLAN_DIR...")
        ]
    return []


def _general() -> list[click.Option]:
    return [
        click.Option(
            ["--progress"],
            type=click.Choice(STYLES),
            default="auto",
            help="How progress shows on standard error.",
        ),
        click.Option(
            ["--stop-file"],
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Act as on Ctrl-C once this file exists.",
        ),
        click.Option(["--debug"], is_flag=True, help="Show the traceback of an error."),
        click.Option(["--client-version"], hidden=True),
    ]


def _check_client(version: str | None) -> None:
    if version and version.split(".")[:2] != __version__.split(".")[:2]:
        raise InputError(
            f"The QGIS plugin is version {version} and its engine {__version__}. "
            "Set the engine up again from the plugin, or install the plugin of that version."
        )


@contextmanager
def _reporting(terminal: Terminal, *, debug: bool) -> Iterator[None]:
    """Show our warnings as they come, and turn any error into a message and an exit code."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default" if debug else "ignore")
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.warning(str(message))
            yield
    except BrokenPipeError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        code = next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        terminal.error(_explained(error), code)
        if debug:
            import traceback

            traceback.print_exc()
            sys.stderr.flush()
        raise SystemExit(code) from error
    finally:
        terminal.clear()


def _explained(error: BaseException) -> str:
    if isinstance(error, NhlpError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Stopped before there was a result. Earlier results are as they were."
    if isinstance(error, MemoryError):
        return "Out of memory. Keep fewer sources or sites, or use a smaller road network."
    if isinstance(error, OSError):
        return f"{error}. Check the path, its permissions and the free disk space."
    return (
        f"{type(error).__name__}: {error}. This is a fault of nhlp-geo, not of your data: "
        "run again with --debug, and report what it prints."
    )
