"""The ``nhlp-geo`` command. Each subcommand loads the library only when it runs."""

import io
import sys

import click

from nhlp_geo.cli import options as o
from nhlp_geo.cli.commands import COMMANDS
from nhlp_geo.cli.usage import Group
from nhlp_geo.locale import tr
from nhlp_geo.version import __version__


@click.pass_context
def _start(ctx: click.Context, /, **_: object) -> None:
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help(), err=True)
        ctx.exit(2)


cli = Group(
    "nhlp-geo",
    tr(
        "Where to build new housing, when buyers choose their own home. Start with: nhlp-geo demo."
        "\n\nExit codes: 0 done, 2 bad input, 3 no plan fits, 4 none found in time, 1 other."
    ),
    {o.GENERAL: (o.LANG,)},
    tr("COMMAND ..."),
    commands=COMMANDS,
    callback=_start,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="nhlp-geo %(version)s")(cli)


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # A pipe or a console may have no € or é, which is no reason to fail.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    cli(prog_name="nhlp-geo", windows_expand_args=False)
