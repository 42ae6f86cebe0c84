"""``nhlp-geo sweep``."""

from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import (
    Layout,
    objective_column,
    percent,
    say,
    show_table,
    terms,
    words,
    write,
)
from nhlp_geo.locale import tr

_ABOUT = tr(
    "Solve over ranges of dwellings, budget, number of sites and gamma, and chart the "
    "trade-offs.\n\n"
    "A LIST is 2,4,6 or the range 2:6 or 2:6:2, ends included. Where values hold commas of their "
    "own, separate them with semicolons."
)


@command("sweep", o.SWEEP, takes="study", about=_ABOUT)
def sweep(run: Run) -> None:
    """Solve each case, save and print."""
    options = run.options
    if options.keys() & {each.key for each in o.PROGRAMME} or options.get("model") == "allocation":
        options["model"] = "allocation"
        options.setdefault("dwellings", [None])
    else:
        run.needs("max_sites", tr("the most sites to open, as in 4 or 2:6"))
    out = run.folder()

    from nhlp_geo.cli.cluster import executor_at
    from nhlp_geo.cli.gathering import gather
    from nhlp_geo.cli.gathering.layers import gather_quotas
    from nhlp_geo.planning import sweeping
    from nhlp_geo.planning.study.question import question_from
    from nhlp_geo.solvers.dispatch import Effort

    ranges = {key: options[key] for key in o.SWEPT if key in options}
    first = question_from(options | {key: each[0] for key, each in ranges.items()})
    effort = Effort(**o.given(options, o.EFFORT))
    asked: dict[str, Any] = vars(first) | ranges | vars(effort)
    with executor_at(options.get("scheduler")) as executor:
        demand, sites, distances = gather(run, "sweep")
        asked["quotas"] = gather_quotas(options, sites)
        asked |= {"executor": executor, "progress": run.terminal}
        result = sweeping.sweep(demand, sites, distances=distances, **asked)
    with run.writing():
        result.save(out, lang=run.lang)
    robust: Layout = {
        "gamma": (tr("Gamma"), _gamma),
        "price_of_robustness": (tr("Price of robustness"), percent),
    }
    blocked: Layout = {"blocked_by": (tr("Blocked by"), terms("blocked_by"))}
    layout: Layout = {
        **({"dwellings": (tr("Dwellings"), words().number)} if first.allocates else {}),
        "max_sites": (tr("Max sites"), words().number),
        "budget": (tr("Budget"), words().euros),
        **(robust if first.uncertainty else {}),
        "objective": objective_column(first.objective, worst=bool(first.uncertainty)),
        "status": (tr("Status"), terms("status")),
        "sites": (tr("Sites"), str),
        **(blocked if (result.plans["status"] == "infeasible").any() else {}),
    }
    show_table(result.plans, layout)
    if first.uncertainty:
        say("The price of robustness is what a plan gives up if all goes as forecast.")
    if len(result.sites):
        layout = {"name": (tr("Site"), str), "share": (tr("Share of plans"), percent)}
        show_table(result.sites, layout, tr("How often each site is chosen"))
    write("\n" + tr("Open report.html in {folder}", folder=out))


def _gamma(value: float | str) -> str:
    return value if isinstance(value, str) else words().plain(value)
