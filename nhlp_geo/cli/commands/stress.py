"""``nhlp-geo stress``."""

from collections.abc import Mapping
from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import percent, say, show_table, spending, words, write
from nhlp_geo.locale import name_some, tr

_SECTIONS: o.Sections = {
    tr("Uncertainty"): o.UNCERTAINTY,
    tr("Draws"): (*o.DRAWS, o.SCHEDULER),
    o.RESULTS: (o.OUT, o.PLANS_LANG),
}
_ABOUT = tr(
    "Try saved plans against random draws of demand or of preferences.\n\n"
    "The uncertainty is by default that of the first robust plan. Where none is robust, a tenth of "
    "the sources bring up to 30 % more or fewer buyers."
)
_WAYS = {
    "more": tr("more buyers from {sources}"),
    "fewer": tr("fewer buyers from {sources}"),
    "distance": tr("distance matters more in {sources}"),
    "price": tr("price matters more in {sources}"),
}
_TARGETS = {
    "objective": tr("Worst case for the objective of {plan}:"),
    "spending": tr("Worst case for the spending of {plan}:"),
}


@command("stress", _SECTIONS, takes="plans", about=_ABOUT)
def stress(run: Run) -> None:
    """Draw, save and print."""
    from nhlp_geo.cli.cluster import executor_at
    from nhlp_geo.cli.study_file import overridden
    from nhlp_geo.outputs.files.saved import check_destination
    from nhlp_geo.planning import stressing
    from nhlp_geo.planning.reopening import read_plans
    from nhlp_geo.planning.study.question import uncertainty_from

    out = run.folder()
    plans = read_plans(run.paths)
    lang = run.lang_of(plans)
    check_destination(out, "stress", lang)
    own = (plan.summary["options"] for plan in plans.values())
    robust: Mapping[str, Any] = next((options for options in own if options.get("uncertainty")), {})
    chosen = overridden(o.given(robust, o.UNCERTAINTY), o.given(run.options, o.UNCERTAINTY))
    if not robust or chosen.get("uncertainty") != robust["uncertainty"]:
        usual = stressing.default_doubts(plans)
        if chosen.setdefault("uncertainty", "demand") != "demand":
            del usual["deviation"]
        chosen = usual | chosen
    with executor_at(run.options.get("scheduler")) as executor:
        result = stressing.stress(
            plans,
            uncertainty=uncertainty_from(chosen),
            **o.given(run.options, o.DRAWS),
            executor=executor,
            progress=run.terminal,
        )
    with run.writing():
        result.save(out, lang=lang)
    # A plan that does not fit scores 0, which among negative scores would read as a gain.
    negative = (result.draws["optimum"] < 0).any()
    say(
        "{draws:,} draws of {what}, with gamma at {gamma}.",
        draws=len(result.draws) // len(plans),
        what=tr("the number of buyers") if "deviation" in chosen else tr("the preferences"),
        gamma=str(chosen["gamma"]).removesuffix(".0"),
    )
    show_table(
        result.plans.assign(loss=None) if negative else result.plans,
        {
            "plan": (tr("Plan"), str),
            "draws": (tr("Draws"), words().number),
            "over_budget": (tr("Over budget"), percent),
            "largest_overrun": (tr("By at most"), percent),
            "loss_when_feasible": (tr("Loss when feasible"), percent),
            "loss": (tr("Loss in all"), percent),
            "best": (tr("Best in"), percent),
        },
    )
    if not negative and (result.plans["feasible"] < 1).any():
        say("The loss in all counts a plan that breaks a rule, however slightly, as scoring 0.")
    for row in result.plans.itertuples():
        spent = spending(row.worst_spending, plans[row.plan].budget)
        say("At worst, {plan} spends {spending}.", plan=row.plan, spending=spent)
    if (proved := result.plans["proved"].min()) < 1:
        say(
            "Only {share} of the draws' optima are proved, so losses may be larger.",
            share=percent(proved),
        )
    for (label, target), case in result.worst_case.groupby(["plan", "target"], sort=False):
        write("\n" + _TARGETS[target].fill(plan=label))
        for way, sources in case.groupby("direction", sort=False):
            named = zip(sources["name"], sources["segment"], strict=True)
            listed = (
                name if part == "all" else f"{name} ({words().term('segment', part)})"
                for name, part in named
            )
            write("  " + _WAYS[way].fill(sources=name_some(listed, 5)))
    write("\n" + tr("Open report.html in {folder}", folder=out))
