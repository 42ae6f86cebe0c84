"""``nhlp-geo solve``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.plans import show_plan, show_what_if
from nhlp_geo.cli.printing import write
from nhlp_geo.errors import NhlpError
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.planning.plan import Plan

_ALL = ["all"]
_ABOUT = tr(
    "Choose the sites, and write the plan, its map and its report.\n\n"
    "STUDY.toml holds the same options as the flags, which override it. In its place, an earlier "
    "plan's summary.json runs that study again. Ctrl-C stops the search and keeps its best plan."
)


@command("solve", o.SOLVE, takes="study", about=_ABOUT)
def solve(run: Run) -> None:
    """Check the question, gather the data, solve, save and print."""
    run.needs("max_sites", tr("the most sites to open"))
    out = run.folder()

    from nhlp_geo.cli.gathering import gather
    from nhlp_geo.planning import what_if
    from nhlp_geo.planning.locating import answer
    from nhlp_geo.planning.question import Question
    from nhlp_geo.planning.study import read_study
    from nhlp_geo.solvers.dispatch import Effort

    options = run.options
    question, effort = Question.from_options(options), Effort(**o.given(options, o.EFFORT))
    if "alternatives" in options:
        what_if.checked_count(options["alternatives"])
    study = read_study(*gather(run, "plan"), question)
    if "score" in options:
        what_if.own_columns(study, options["score"])
    if options.get("site_effects", _ALL) != _ALL:
        what_if.own_columns(study, options["site_effects"])
    plan, tables = _with_extras(answer(study, effort, run.terminal), run)
    replaced = " " + tr("(earlier results replaced)") if (out / "summary.json").exists() else ""
    with run.writing():
        plan.save(out, lang=run.lang, **tables)
    show_plan(plan)
    show_what_if(plan, tables, options.get("alternatives", 0))
    write("\n" + tr("Open map.html or report.html in {folder}", folder=out) + replaced)


def _with_extras(plan: Plan, run: Run) -> tuple[Plan, dict[str, DataFrame]]:
    """Add what else was asked. Whatever stops that, the plan itself is still saved."""
    options, tables = run.options, {}
    limit = {"time_limit": options["time_limit"]} if "time_limit" in options else {}
    stopped = plan.summary["stopped_by"] == "interrupt"
    try:
        if "score" in options:
            tables["scores"] = plan.score(options["score"])
        if options.get("road_flows"):
            run.terminal(Progress("roads", tr("Drawing the flows along the roads")))
            plan = plan.along_roads()
        if "alternatives" in options and not stopped:
            count = options["alternatives"]
            tables["alternatives"] = plan.alternatives(count, **limit, progress=run.terminal)
        if options.get("site_effects") and not stopped:
            some = None if options["site_effects"] == _ALL else options["site_effects"]
            tables["site_effects"] = plan.site_effects(some, **limit, progress=run.terminal)
    except (KeyboardInterrupt, NhlpError) as error:
        why = error.message if isinstance(error, NhlpError) else tr("Stopped.")
        rest = tr("The plan is saved without the rest of what was asked.")
        run.terminal.warning(why + " " + rest)
    return plan, tables
