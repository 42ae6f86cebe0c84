"""``nhlp-geo sweep``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import Layout, euros, objective_column, percent, say, show_table
from nhlp_geo.progress import Progress


@command("sweep", o.SWEEP, takes="study")
def sweep(run: Run) -> None:
    """Solve over ranges of budget, number of sites and gamma, and chart the trade-offs.

    A LIST is 2,4,6 or the range 2:6 or 2:6:2, ends included. Where values hold commas of their
    own, separate them with semicolons.
    """
    run.needs("max_sites", "the most sites to open, as in 4 or 2:6")
    out = Path(run.needs("out", "a folder for the results"))

    from nhlp_geo.cli import gathering
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning import sweeping
    from nhlp_geo.planning.question import Question
    from nhlp_geo.solvers.dispatch import Effort

    options, lang = run.options, run.options.get("lang", "en")
    ranges = {key: options[key] for key in o.SWEPT if key in options}
    first = Question.from_options(options | {key: each[0] for key, each in ranges.items()})
    effort = Effort(**o.given(options, o.EFFORT))
    gathering.check_distance_options(options)
    check_destination(out, "sweep", lang, gathering.input_files(options))
    layers = gathering.gather_layers(options, run.terminal)
    result = sweeping.sweep(
        layers.demand,
        layers.sites,
        distances=gathering.gather_distances(layers, options, run.terminal),
        **(vars(first) | ranges | vars(effort)),
        progress=run.terminal,
    )
    run.terminal(Progress("write", "Writing the results"))
    result.save(out, lang=lang)
    run.terminal.clear()
    robust: Layout = {
        "gamma": ("Gamma", _gamma),
        "price_of_robustness": ("Price of robustness", percent),
    }
    layout: Layout = {
        "max_sites": ("Max sites", "{:d}".format),
        "budget": ("Budget", euros),
        **(robust if first.uncertainty else {}),
        "objective": objective_column(first.objective, worst=bool(first.uncertainty)),
        "status": ("Status", str),
        "sites": ("Sites", str),
    }
    show_table(result.plans, layout)
    if first.uncertainty:
        say("The price of robustness is what a plan gives up if all goes as forecast.")
    if len(result.sites):
        layout = {"name": ("Site", str), "share": ("Share of plans", percent)}
        show_table(result.sites, layout, "How often each site is chosen")
    say(f"\nOpen report.html in {out}")


def _gamma(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
