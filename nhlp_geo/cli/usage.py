"""Help and mistakes of usage, in our own sentences: click has no French."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, NoReturn

import click

from nhlp_geo.cli import options as o
from nhlp_geo.cli.language import rendered
from nhlp_geo.cli.terminal import Terminal
from nhlp_geo.locale import join, tr

_EARLY = click.Command(None, params=[click.Option(["--lang"]), click.Option(["--progress"])])


class Command(click.Command):
    """A command whose help lists its options by section, in the language of messages."""

    def __init__(
        self, name: str, about: str, sections: o.Sections, arguments: str, **more: Any
    ) -> None:
        super().__init__(name, **more)
        self.about, self.sections, self.arguments = about, sections, arguments
        self._options = o.by_key(sections).values()
        self.params += map(_flag, self._options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Find out how to report before anything can go wrong. `ctx.obj` is then the terminal."""
        if ctx.obj is None:
            lenient: dict[str, Any] = {"resilient_parsing": True, "ignore_unknown_options": True}
            early = _EARLY.make_context(None, list(args), help_option_names=[], **lenient).params
            ctx.obj = Terminal(early["progress"], early["lang"])
        ctx.allow_extra_args = True
        try:
            rest = super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            flags = [flag for each in self.get_params(ctx) for flag in each.opts]
            name = error.option_name
            _refuse(ctx, tr("No such option {name!r}.", name=name) + _hint(name, flags))
        except click.BadOptionUsage as error:
            if any(error.option_name == each.flag and each.metavar for each in self._options):
                _refuse(ctx, tr("{flag} needs a value.", flag=error.option_name))
            _refuse(ctx, tr("{flag} takes no value.", flag=error.option_name))
        except click.MissingParameter:
            _refuse(ctx, tr("The argument {name} is missing.", name=self.arguments))
        if rest and not isinstance(self, click.Group):
            extra = tr("Unexpected argument {name!r}. Quote a path that has spaces.", name=rest[0])
            _refuse(ctx, extra)
        return rest

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the usage, what the command does, and its sections."""
        lang = ctx.obj.lang
        usage = rendered(join(("[OPTIONS]", self.arguments), " "), lang)
        formatter.write_usage(ctx.command_path, usage, rendered(tr("Usage: "), lang))
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(rendered(self.about, lang))
        for title, rows in self._rows().items():
            formatter.write_paragraph()
            formatter.write_text(rendered(tr("{title}:", title=title), lang))
            with formatter.indentation():
                said = [(rendered(name, lang), rendered(text, lang)) for name, text in rows]
                formatter.write_dl([(name, text.partition("\n")[0]) for name, text in said])

    def _rows(self) -> Mapping[str, list[tuple[str, str]]]:
        rows = {
            title: [(each.synopsis, each.help) for each in group if each.help]
            for title, group in self.sections.items()
        }
        rows[o.GENERAL].append(("-h, --help", tr("Show this help.")))
        return rows


class Group(Command, click.Group):
    """The command that holds the others."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find a command by its name."""
        if args[0] not in self.commands and not ctx.resilient_parsing:
            hint = _hint(args[0], self.commands)
            _refuse(ctx, tr("No such command {name!r}.", name=args[0]) + hint)
        return super().resolve_command(ctx, args)

    def _rows(self) -> Mapping[str, list[tuple[str, str]]]:
        general = super()._rows()[o.GENERAL]
        commands = [
            (name, each.about) for name, each in self.commands.items() if isinstance(each, Command)
        ]
        return {
            tr("Commands"): commands,
            o.GENERAL: [*general, ("--version", tr("Show the version."))],
        }


def _hint(typed: str, known: Iterable[str]) -> str:
    close = get_close_matches(typed, list(known), n=1)
    return tr(" Did you mean {nearest!r}?", nearest=close[0]) if close else ""


def _refuse(ctx: click.Context, message: str) -> NoReturn:
    ctx.obj.error(message + " " + tr("See {command} --help.", command=ctx.command_path), 2)
    ctx.exit(2)


def _flag(option: o.Option) -> click.Option:
    if option.metavar:
        return click.Option([option.flag], multiple=option.repeats)
    return click.Option([option.synopsis.replace(" ", "")], default=None)
