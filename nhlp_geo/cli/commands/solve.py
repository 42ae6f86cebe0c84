"""``nhlp-geo solve``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say, show_plan
from nhlp_geo.cli.what_if import show_what_if
from nhlp_geo.errors import InputError, NhlpError
from nhlp_geo.progress import Progress

if TYPE_CHECKING:
    from pandas import DataFrame

    from nhlp_geo.planning.plan import Plan


_ALL = ["all"]


@command("solve", o.SOLVE, takes="study")
def solve(run: Run) -> None:
    """Choose the sites, and write the plan, its map and its report.

    STUDY.toml holds the same options as the flags, which override it. In its place, an earlier
    plan's summary.json runs that study again. Ctrl-C stops the search and keeps its best plan.
    """
    run.needs("max_sites", "the most sites to open")
    out = Path(run.needs("out", "a folder for the results"))

    from nhlp_geo.cli import gathering
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning import what_if
    from nhlp_geo.planning.locating import answer
    from nhlp_geo.planning.question import Question
    from nhlp_geo.planning.study import read_study
    from nhlp_geo.solvers.dispatch import Effort

    options, lang = run.options, run.options.get("lang", "en")
    question, effort = Question.from_options(options), Effort(**o.given(options, o.EFFORT))
    gathering.check_distance_options(options)
    if options.get("road_flows") and "distances" in options and "roads" not in options:
        raise InputError("--road-flows with --distances needs --roads too, to draw them on.")
    if "alternatives" in options:
        what_if.checked_count(options["alternatives"])
    check_destination(out, "plan", lang, gathering.input_files(options))
    layers = gathering.gather_layers(options, run.terminal)
    distances = gathering.gather_distances(layers, options, run.terminal)
    study = read_study(layers.demand, layers.sites, distances, question)
    study.provenance.options.update(o.given(options, o.EXTRAS))
    if "score" in options:
        what_if.own_columns(study, options["score"])
    if options.get("site_effects", _ALL) != _ALL:
        what_if.own_columns(study, options["site_effects"])
    plan, tables = _with_extras(answer(study, effort, run.terminal), run)
    run.terminal(Progress("write", "Writing the results"))
    replaces = (out / "summary.json").exists()
    plan.save(out, lang=lang, **tables)
    run.terminal.clear()
    show_plan(plan)
    show_what_if(plan, tables, options.get("alternatives", 0))
    say(f"\nOpen map.html or report.html in {out}{' (earlier results replaced)' * replaces}")


def _with_extras(plan: Plan, run: Run) -> tuple[Plan, dict[str, DataFrame]]:
    """Add what else was asked. Whatever stops that, the plan itself is still saved."""
    options, tables = run.options, {}
    limit = {"time_limit": options["time_limit"]} if "time_limit" in options else {}
    stopped = plan.summary["stopped_by"] == "interrupt"
    try:
        if "score" in options:
            tables["scores"] = plan.score(options["score"])
        if options.get("road_flows"):
            run.terminal(Progress("roads", "Drawing the flows along the roads"))
            plan = plan.along_roads()
        if "alternatives" in options and not stopped:
            count = options["alternatives"]
            tables["alternatives"] = plan.alternatives(count, **limit, progress=run.terminal)
        if options.get("site_effects") and not stopped:
            some = None if options["site_effects"] == _ALL else options["site_effects"]
            tables["site_effects"] = plan.site_effects(some, **limit, progress=run.terminal)
    except (KeyboardInterrupt, NhlpError) as error:
        reason = str(error) or "Stopped."
        run.terminal.warning(f"{reason} The plan is saved without the rest of what was asked.")
    return plan, tables
