"""``nhlp-geo demo``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.plans import show_plan, show_what_if
from nhlp_geo.cli.printing import percent, say, score, show_table, shown, terms, write
from nhlp_geo.cli.study_file import write_study_file
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from nhlp_geo.planning.plan import Plan

_QUESTION: dict[str, Any] = {"max_sites": 4, "budget_per_dwelling": "q3"}
_MODELS: dict[str, dict[str, Any]] = {
    "nominal": {},
    "demand": {"uncertainty": "demand", "gamma": 10, "deviation": 0.3},
    "preference": {"uncertainty": "preference", "gamma": 10},
}
_OUT = replace(o.OUT, help=tr("The folder for the results. Default: demo-results."))
_PLOTS = o.Option("allocate", values.switch, "", tr("Share 1,500 dwellings among made-up plots."))
_PROGRAMME = {"dwellings": 1500, "max_sites": 8, "min_dwellings": 20, "density": 80}
_SOURCES = ["id", "name", "code", "segment", "demand", "purchasing_power", "income", "geometry"]


@command(
    "demo",
    {o.QUESTION: (_PLOTS,), o.RESULTS: (_OUT, o.LANG)},
    about=tr("Solve the paper's 20 communes three ways, offline, and compare the plans."),
)
def demo(run: Run) -> None:
    """Run the demo that was asked for, and say how to change its question."""
    out = Path(run.options.get("out", "demo-results"))
    study = _allocation(run, out) if run.options.get("allocate") else _paper(run, out)
    write("\n" + tr("Open map.html or report.html in {folder}", folder=out))
    name = "allocate" if run.options.get("allocate") else "solve"
    say("To change the question, edit {file} and give it to {command}.", file=study, command=name)


def _allocation(run: Run, out: Path) -> Path:
    from nhlp_geo.inputs.land import buildable
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning.allocating import allocate
    from nhlp_geo.planning.demo import load_demo, made_up_floods

    check_destination(out, "plan", run.lang)
    run.terminal(Progress("read", tr("Reading the demo's data")))
    demand, plots, km = load_demo(plots=True)
    floods, asked = made_up_floods(plots), dict[str, Any](_PROGRAMME)
    sites = buildable(plots, density=asked.pop("density"), exclude=[floods])
    plan = allocate(demand, sites, distances=km, **asked, progress=run.terminal)
    tables = {"gains": plan.gains(progress=run.terminal)}
    layers = {"demand": demand[_SOURCES], "sites": plots, "exclude": floods}
    files = {"demand": "demand.geojson", "sites": "plots.geojson", "exclude": "floods.geojson"}
    with run.writing():
        plan.save(out, lang=run.lang, gains=tables["gains"])
        options = {"model": "allocation", **_PROGRAMME, "roads": "straight"}
        study = _write_examples(out / "inputs", "allocation.toml", options, layers, files)
    say("1,500 dwellings on 8 plots at most, in the paper's 20 communes. The plots are made up.")
    write()
    show_plan(plan)
    show_what_if(plan, tables, 0)
    return study


def _paper(run: Run, out: Path) -> Path:
    """Solve, save and compare the paper's plans."""
    from nhlp_geo.inputs import write_distances
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning.answering import answer
    from nhlp_geo.planning.demo import load_demo
    from nhlp_geo.planning.study import read_study
    from nhlp_geo.planning.study.question import Question
    from nhlp_geo.solvers.dispatch import Effort

    lang = run.lang
    folders = {label: out / f"robust-{label}" if more else out for label, more in _MODELS.items()}
    for folder in folders.values():
        check_destination(folder, "plan", lang)
    run.terminal(Progress("read", tr("Reading the demo's data")))
    data, plans = load_demo(), {}
    for label, more in _MODELS.items():
        study = read_study(*data, Question.from_options(_QUESTION | more))
        plans[label] = answer(study, Effort(), run.terminal)
    with run.writing():
        for label, folder in folders.items():
            plans[label].save(folder, lang=lang, compare=plans if folder == out else None)
        if not (table := out.resolve() / "inputs" / "distances.csv").exists():
            write_distances(data[2], table)
        layers = {
            "demand": data[0][_SOURCES],
            "sites": data[1][["id", "name", "price", "cost", "geometry"]],
        }
        files = {key: f"{key}.geojson" for key in layers}
        options = {**_QUESTION, "distances": str(table)}
        written = _write_examples(out / "inputs", "study.toml", options, layers, files)
    say("The paper's 20 communes: up to 4 sites, at the third quartile of their costs.")
    write()
    show_plan(plans["nominal"])
    _compare(plans)
    return written


def _compare(plans: dict[str, Plan]) -> None:
    """Show each plan as forecast, and in the worst case of each kind."""
    from pandas import DataFrame

    from nhlp_geo.model import evaluate
    from nhlp_geo.outputs.labels import names

    rows = []
    for label, plan in plans.items():
        columns = plan.sites["selected"].to_numpy().nonzero()[0]
        row = {"plan": terms("label")(label), "status": terms("status")(plan.status)}
        row["sites"] = ", ".join(names(plan.sites.iloc[columns]))
        for case, other in plans.items():
            value = evaluate(other.problem, columns)
            used = percent(value.spending / (other.budget or 1))
            used = used if value.feasible else shown(tr("{share} over", share=used))
            row[case] = f"{score(value.objective)}\n{used}"
        rows.append(row)
    headings = {
        "plan": tr("Plan"),
        "sites": tr("Sites"),
        "nominal": tr("As forecast"),
        "demand": tr("Worst demand"),
        "preference": tr("Worst tastes"),
        "status": tr("Status"),
    }
    title = tr(
        "Robust plans keep to the budget even if 10 of the 40 sources bring 30 % more or fewer "
        "buyers,\nor change their tastes. Satisfaction, and budget used:"
    )
    show_table(
        DataFrame(rows), {name: (text, str) for name, text in headings.items()}, title + "\n"
    )


def _write_examples(
    folder: Path,
    name: str,
    options: dict[str, Any],
    layers: dict[str, GeoDataFrame],
    files: dict[str, str],
) -> Path:
    """Write the inputs and a study to start from. Those already there may hold the user's edits."""
    from nhlp_geo.outputs.files.layers import write_geojson
    from nhlp_geo.storage import replacing

    paths = {key: folder.resolve() / file for key, file in files.items()}
    for key, layer in layers.items():
        if not paths[key].exists():
            with replacing(paths[key]) as scratch:
                write_geojson(scratch, layer, name=paths[key].stem)
    if not (study := folder / name).exists():
        paths["out"] = folder.resolve().parent / "my-plan"
        write_study_file(study, options | {key: str(path) for key, path in paths.items()})
    return study
