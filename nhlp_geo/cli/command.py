"""What all commands share: flags from the table of options, a study file, errors and exit codes."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from inspect import getdoc
from pathlib import Path
from typing import Any, Literal

import click

from nhlp_geo.cli import options as o
from nhlp_geo.cli import study_file
from nhlp_geo.cli.language import FLAGS, as_flag, system_reason
from nhlp_geo.cli.printing import OUTPUT_LANGUAGE
from nhlp_geo.cli.terminal import Terminal
from nhlp_geo.cli.usage import Command
from nhlp_geo.errors import DataWarning, InfeasibleError, InputError, NhlpError, NoPlanYetError
from nhlp_geo.locale import NAMING, Option, tr
from nhlp_geo.progress import Progress
from nhlp_geo.version import __version__

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoPlanYetError: 4, NhlpError: 1}
#: For each kind of argument: how help shows it, and how click takes it.
_ARGUMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "study": (tr("[STUDY.toml]"), {"required": False}),
    "plans": (tr("PLAN_DIR..."), {"nargs": -1, "required": True}),
    "file": (o.FILE, {}),
}


@dataclass(frozen=True)
class Run:
    """What a command is handed: parsed options, its arguments, and where to report."""

    options: dict[str, Any]
    terminal: Terminal
    paths: tuple[Path, ...]

    @property
    def lang(self) -> str:
        """The language of standard output and of files. That of messages is the terminal's."""
        return str(self.options.get("lang", "en"))

    def needs(self, key: str, what: str) -> Any:
        """Return an option that has no default."""
        if self.options.get(key) is None:
            raise InputError("{key} is missing. Give {what}.", key=Option(key), what=what)
        return self.options[key]

    def lang_of(self, plans: Mapping[str, Any]) -> str:
        """Return the language of files made from saved plans: by default that of the first."""
        first = next(iter(plans.values())).summary["options"]
        return str(self.options.get("lang", first.get("lang", "en")))

    def folder(self) -> Path:
        """Return the folder for the results."""
        return Path(self.needs("out", tr("a folder for the results")))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Report that results are being saved, then leave the screen free to print them."""
        self.terminal(Progress("write", tr("Writing the results")))
        yield
        self.terminal.clear()


def command(
    name: str,
    sections: o.Sections,
    *,
    takes: Literal["study", "plans", "file"] | None = None,
    about: str | None = None,
) -> Callable[[Callable[[Run], None]], click.Command]:
    """Make a command of a function. `about` is its help, whose first line is its summary."""
    if takes == "study":
        for key in o.by_key(sections).keys() - o.STUDY_KEYS.keys() - {"save", "check"}:
            o.STUDY_KEYS[key] = o.by_key(sections)[key]
    lang = () if "lang" in o.by_key(sections) else (o.LANG,)
    sections = {**sections, o.GENERAL: (*lang, *o.REPORTING)}
    known = o.by_key(sections)
    FLAGS.update(known)

    def start(body: Callable[[Run], None], ctx: click.Context) -> None:
        typed, terminal = dict(ctx.params), ctx.obj
        typed["lang"] = typed["lang"] or ctx.find_root().params.get("lang")
        study, plans, file = (typed.pop(each, None) for each in _ARGUMENTS)
        typed = {key: value for key, value in typed.items() if value not in (None, ())}
        NAMING.set(as_flag)
        with _reporting(terminal, debug=typed.get("debug", False)):
            _check_client(typed.get("client_version"))
            stored = study_file.load(study) if study else {}
            # The plugin's --lang is for the results: its messages follow QGIS, through LANGUAGE.
            chosen = typed.get("lang", stored.get("lang"))
            terminal.speak(None if typed.get("client_version") else chosen)
            flags = {key: known[key].read(value) for key, value in typed.items()}
            terminal.stop_file = flags.get("stop_file")
            options = study_file.options_of(study, stored, known, flags) if study else flags
            if name not in ("solve", "allocate", "study") and "out" not in flags:
                options.pop("out", None)  # the study's folder is its plan's
            for option in o.REPORTING:
                options.pop(option.key, None)
            run = Run(options, terminal, (file,) if file else plans or ())
            OUTPUT_LANGUAGE.set(run.lang)
            with study_file.blamed(study, options.keys() - flags.keys()):
                body(run)

    def decorate(body: Callable[[Run], None]) -> click.Command:
        def call(**_: object) -> None:
            copy_context().run(start, body, click.get_current_context())

        shown, how = _ARGUMENTS.get(takes or "", ("", {}))
        params = [click.Argument([takes], type=Path, **how)] if takes else []
        text = about or tr(getdoc(body) or name)
        return Command(name, text, sections, shown, params=params, callback=call)

    return decorate


def _check_client(version: str | None) -> None:
    if version and version.split(".")[:2] != __version__.split(".")[:2]:
        raise InputError(
            "The QGIS plugin is version {plugin} and its engine {engine}. "
            "Set the engine up again from the plugin, or install the plugin of that version.",
            plugin=version,
            engine=__version__,
        )


@contextmanager
def _reporting(terminal: Terminal, *, debug: bool) -> Iterator[None]:
    """Show our warnings as they come, and turn any error into a message and an exit code."""

    def show(*given: Any, **_: Any) -> None:
        text = given[0].args[0] if isinstance(given[0], DataWarning) else given[0]
        terminal.warning(text if isinstance(text, str) else str(text))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default" if debug else "ignore")
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = show
            yield
    except BrokenPipeError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        code = next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        terminal.error(_explained(error), code, getattr(error, "option", None))
        if debug:
            import traceback

            traceback.print_exc()
            sys.stderr.flush()
        raise SystemExit(code) from error
    finally:
        terminal.clear()


def _explained(error: BaseException) -> str:
    if isinstance(error, NhlpError):
        return error.message
    if isinstance(error, KeyboardInterrupt):
        return tr("Stopped before there was a result. Earlier results are as they were.")
    if isinstance(error, MemoryError):
        return tr("Out of memory. Keep fewer sources or sites, or use a smaller road network.")
    if isinstance(error, OSError):
        return tr(
            "{file}: {reason}. Check the path, its permissions and the free disk space.",
            file=error.filename or tr("The system refused"),
            reason=system_reason(error),
        )
    return tr(
        "{kind}: {error}. This is a fault of nhlp-geo, not of your data: "
        "run again with `debug`, and report what it prints.",
        kind=type(error).__name__,
        error=error,
    )
