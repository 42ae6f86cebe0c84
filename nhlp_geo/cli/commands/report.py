"""``nhlp-geo report``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say, show_plan
from nhlp_geo.progress import Progress


@command("report", {"Results": (o.OUT, o.PLANS_LANG)}, takes="plans")
def report(run: Run) -> None:
    """Map and report saved plans again, side by side, without solving.

    The folder that it writes is a copy of the first plan, with the others on its map.
    """
    from nhlp_geo.errors import InputError
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning.reopening import read_plans

    out = Path(run.needs("out", "a folder for the results"))
    if any(path.resolve() in (out, out / "summary.json") for path in run.paths):
        raise InputError(f"{out} is one of the plans to report. Choose another folder.")
    plans = read_plans(run.paths)
    first = next(iter(plans.values()))
    lang = run.options.get("lang", first.summary["options"].get("lang", "en"))
    check_destination(out, "plan", lang)
    run.terminal(Progress("write", "Writing the results"))
    first.save(out, lang=lang, compare=plans if len(plans) > 1 else None)
    run.terminal.clear()
    show_plan(first)
    say(f"\nOpen map.html or report.html in {out}")
