"""The ``nhlp-geo`` command. Each subcommand loads the library only when it runs."""

import io
import sys

import click

from nhlp_geo import __version__
from nhlp_geo.cli.commands.demo import demo
from nhlp_geo.cli.commands.distances import distances
from nhlp_geo.cli.commands.fetch import fetch
from nhlp_geo.cli.commands.prepare import prepare
from nhlp_geo.cli.commands.report import report
from nhlp_geo.cli.commands.solve import solve
from nhlp_geo.cli.commands.stress import stress
from nhlp_geo.cli.commands.study import study
from nhlp_geo.cli.commands.sweep import sweep


@click.group(
    "nhlp-geo",
    commands=[demo, solve, stress, sweep, report, fetch, prepare, distances, study],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit codes: 0 done, 2 bad input, 3 no plan fits, 4 none found in time, 1 other.",
)
@click.version_option(__version__, message="nhlp-geo %(version)s")
def cli() -> None:
    """Where to build new housing, when buyers choose their own home. Start with: nhlp-geo demo."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # A pipe or a console may have no € or é, which is no reason to fail.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    cli(prog_name="nhlp-geo", windows_expand_args=False)
