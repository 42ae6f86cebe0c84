"""``nhlp-geo allocate``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.locale import tr

_ABOUT = tr(
    "Say how many dwellings to build on which plot, and write the map and the report.\n\n"
    "Each plot needs a capacity: from a column, from `density`, or for communes from "
    "`max_growth`. STUDY.toml holds the same options as the flags, which override it. Ctrl-C "
    "stops the search and keeps its best plan."
)


@command(
    "allocate",
    o.ALLOCATE | {o.SOLVER: (*o.ALLOCATE[o.SOLVER], o.CHECK)},
    takes="study",
    about=_ABOUT,
)
def allocate(run: Run) -> None:
    """Answer the planner's question."""
    from nhlp_geo.cli.answering import run_study

    run.options["model"] = "allocation"
    run_study(run)
