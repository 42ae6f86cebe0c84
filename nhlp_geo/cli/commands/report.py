"""``nhlp-geo report``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.plans import show_plan
from nhlp_geo.cli.printing import write
from nhlp_geo.locale import tr

_ABOUT = tr(
    "Map and report saved plans again, side by side, without solving.\n\n"
    "The folder that it writes is a copy of the first plan, with the others on its map."
)


@command("report", {o.RESULTS: (o.OUT, o.PLANS_LANG)}, takes="plans", about=_ABOUT)
def report(run: Run) -> None:
    """Save the first plan again, beside the others."""
    from nhlp_geo.errors import InputError
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning.reopening import read_plans

    out = run.folder()
    if any(path.resolve() in (out, out / "summary.json") for path in run.paths):
        raise InputError(
            "{folder} is one of the plans to report. Choose another folder.", folder=out
        )
    plans = read_plans(run.paths)
    first, lang = next(iter(plans.values())), run.lang_of(plans)
    check_destination(out, "plan", lang)
    with run.writing():
        first.save(out, lang=lang, compare=plans if len(plans) > 1 else None)
    show_plan(first)
    write("\n" + tr("Open map.html or report.html in {folder}", folder=out))
