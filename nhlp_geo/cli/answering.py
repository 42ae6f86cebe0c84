"""What ``allocate`` and ``solve`` both do."""

import json
import math
from pathlib import Path
from typing import Any

from pandas import DataFrame

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run
from nhlp_geo.cli.gathering import gather, rehearse
from nhlp_geo.cli.gathering.layers import gather_quotas
from nhlp_geo.cli.plans import show_plan, show_what_if
from nhlp_geo.cli.printing import write
from nhlp_geo.errors import InputError, NhlpError
from nhlp_geo.locale import Option, tr
from nhlp_geo.planning.analysis import what_if
from nhlp_geo.planning.answering import answer
from nhlp_geo.planning.plan import Plan
from nhlp_geo.planning.study import Study, read_study
from nhlp_geo.planning.study.question import Question, question_from
from nhlp_geo.progress import Progress
from nhlp_geo.solvers.dispatch import Effort

_ALL = ["all"]


def run_study(run: Run) -> None:
    """Check the question, gather the data, solve, save and print."""
    options = run.options
    question, effort = question_from(options), Effort(**o.given(options, o.EFFORT))
    if "alternatives" in options:
        what_if.checked_count(options["alternatives"])
    if options.get("check"):
        downloads, data = rehearse(run)
        if data:
            _study(data, question, options).model  # noqa: B018 - making it checks it
        run.terminal.clear()
        write(json.dumps({"downloads": downloads}))
        return
    out = run.folder()
    study = _study(gather(run, "plan"), question, options)
    plan, tables = _with_extras(answer(study, effort, run.terminal), run)
    replaced = " " + tr("(earlier results replaced)") if (out / "summary.json").exists() else ""
    extras: dict[str, Any] = {"gains": False} | tables
    with run.writing():
        plan.save(out, lang=run.lang, **extras)
    show_plan(plan)
    show_what_if(plan, tables, options.get("alternatives", 0))
    write("\n" + tr("Open map.html or report.html in {folder}", folder=out) + replaced)


def _study(data: tuple[Any, Any, Any], question: Question, options: dict[str, Any]) -> Study:
    """Read the study, and check the sites that the extras name before any is solved."""
    study = read_study(*data, question, gather_quotas(options, data[1]))
    if options.get("utility", "").lower().endswith(".json"):
        study.provenance.add_file("utility", Path(options["utility"]))
    if "score" in options:
        what_if.own_decision(study, _own_plan(options))
    if options.get("site_effects", _ALL) != _ALL:
        what_if.own_columns(study, options["site_effects"])
    return study


def _own_plan(options: dict[str, Any]) -> list[str] | dict[str, float]:
    listed: list[str] = options["score"]
    if options.get("model") != "allocation":
        return listed
    programme: dict[str, float] = {}
    for site, equals, size in (each.rpartition("=") for each in listed):
        try:
            if not equals:
                raise InputError("expected name=value, not {pair!r}", pair=size)
            programme[site.strip()] = programme.get(site.strip(), 0) + values.number(size)
        except InputError as error:
            raise InputError("{where}: {why}.", where=Option("score"), why=error) from None
    return programme


def _with_extras(plan: Plan, run: Run) -> tuple[Plan, dict[str, DataFrame]]:
    """Add what else was asked. Whatever stops that, the plan itself is still saved."""
    options, tables = run.options, {}
    limit = {"time_limit": options["time_limit"]} if "time_limit" in options else {}
    stopped = plan.summary["stopped_by"] == "interrupt"
    try:
        if "score" in options:
            tables["scores"] = plan.score(_own_plan(options))
        if options.get("road_flows"):
            run.terminal(Progress("roads", tr("Drawing the flows along the roads")))
            plan = plan.along_roads()
        if options.get("gains", options.get("model") == "allocation") and not stopped:
            seconds = min(options.get("time_limit") or math.inf, what_if.GAINS_TIME_LIMIT)
            tables["gains"] = plan.gains(time_limit=seconds, progress=run.terminal)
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
