"""``nhlp-geo solve``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr

_ABOUT = tr(
    "Choose the sites, and write the plan, its map and its report.\n\n"
    "STUDY.toml holds the same options as the flags, which override it. In its place, an earlier "
    "plan's summary.json runs that study again. Ctrl-C stops the search and keeps its best plan."
)


@command("solve", o.SOLVE | {o.SOLVER: (*o.EFFORT, o.CHECK)}, takes="study", about=_ABOUT)
def solve(run: Run) -> None:
    """Answer the paper's question."""
    if run.options.pop("model", None) == "allocation":
        raise InputError("This study asks how many dwellings on which plot. Run it with allocate.")
    run.needs("max_sites", tr("the most sites to open"))

    from nhlp_geo.cli.answering import run_study

    run_study(run)
