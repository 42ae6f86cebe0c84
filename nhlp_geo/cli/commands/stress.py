"""``nhlp-geo stress``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import percent, say, show_table, spending
from nhlp_geo.errors import name_some
from nhlp_geo.progress import Progress

_SECTIONS = {"Uncertainty": o.UNCERTAINTY, "Draws": o.DRAWS, "Results": (o.OUT, o.PLANS_LANG)}
_WAYS = {
    "more": "more buyers from",
    "fewer": "fewer buyers from",
    "distance": "distance matters more in",
    "price": "price matters more in",
}


@command("stress", _SECTIONS, takes="plans")
def stress(run: Run) -> None:
    """Try saved plans against random draws of demand or of preferences.

    The uncertainty is by default that of the first robust plan.
    """
    from nhlp_geo.cli.study_file import overridden
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning import stressing
    from nhlp_geo.planning.question import uncertainty_from
    from nhlp_geo.planning.reopening import read_plans

    out = Path(run.needs("out", "a folder for the results"))
    plans = read_plans(run.paths)
    first = next(iter(plans.values()))
    lang = run.options.get("lang", first.summary["options"].get("lang", "en"))
    check_destination(out, "stress", lang)
    own = (plan.summary["options"] for plan in plans.values())
    robust: Mapping[str, Any] = next((options for options in own if options.get("uncertainty")), {})
    chosen = overridden(o.given(robust, o.UNCERTAINTY), o.given(run.options, o.UNCERTAINTY))
    result = stressing.stress(
        plans,
        uncertainty=uncertainty_from(chosen),
        **o.given(run.options, o.DRAWS),
        progress=run.terminal,
    )
    run.terminal(Progress("write", "Writing the results"))
    result.save(out, lang=lang)
    run.terminal.clear()
    # A plan that does not fit scores 0, which among negative scores would read as a gain.
    negative = (result.draws["optimum"] < 0).any()
    show_table(
        result.plans.assign(loss=None) if negative else result.plans,
        {
            "plan": ("Plan", str),
            "draws": ("Draws", "{:,}".format),
            "over_budget": ("Over budget", percent),
            "largest_overrun": ("By at most", percent),
            "loss_when_feasible": ("Loss when feasible", percent),
            "loss": ("Loss in all", percent),
            "best": ("Best in", percent),
        },
    )
    if not negative and (result.plans["feasible"] < 1).any():
        say("The loss in all counts a plan that breaks a rule, however slightly, as scoring 0.")
    for row in result.plans.itertuples():
        say(f"At worst, {row.plan} spends {spending(row.worst_spending, plans[row.plan].budget)}.")
    if (proved := result.plans["proved"].min()) < 1:
        say(f"Only {percent(proved)} of the draws' optima are proved, so losses may be larger.")
    for (label, target), case in result.worst_case.groupby(["plan", "target"], sort=False):
        say(f"\nWorst case for the {target} of {label}:")
        for way, sources in case.groupby("direction", sort=False):
            named = zip(sources["name"], sources["segment"], strict=True)
            listed = (name if part == "all" else f"{name} ({part})" for name, part in named)
            say(f"  {_WAYS[way]} {name_some(listed, 5)}")
    say(f"\nOpen report.html in {out}")
