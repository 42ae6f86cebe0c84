"""The report's sections on a stress test."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.headline_figures import margin
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.tables.tabular import Column, gamma_text
from nhlp_geo.outputs.wording import is_number

#: Marks closer than this fraction of a strip are drawn as one.
_STRIP_STEP = 1 / 400
#: The model lets a plan pass its budget by this fraction.
_ROUNDING = 1e-9


def write(report: Report) -> None:
    """Give the outcome of the draws, then the worst cases, if there is a stress test."""
    if (plans := report.tables.get("stress")) is None:
        return
    report.section("stress", tr("What if the forecast is wrong?"))
    for plan in plans.itertuples():
        _cost(report, plan)
        report.paragraph()
    count = plans["draws"].max()
    report.plural(
        "Each plan met the same random draw.", "Each plan met the same {count} random draws.", count
    )
    if plans.attrs.get("uncertainty"):
        _what_a_draw_is(report, plans.attrs)
    _losses(report, plans, report.tables["stress_draws"])
    _strips(report, report.tables["stress_draws"])
    if not report.tables["worst_case"].empty:
        _worst_cases(report, plans, report.tables["worst_case"])


def _cost(report: Report, plan: Any) -> None:
    """Say what a plan may cost, at worst and in the draws; for an allocation, what it may give."""
    say = report.words
    if report.writer.for_plan(plan.plan).objective == "access":
        draws = report.tables["stress_draws"]
        mean = draws.loc[draws["plan"] == plan.plan, "objective"].mean()
        report.say(
            "“{label}” puts {mean} homes within reach on average over the draws, and {worst} at "
            "worst. Its spending does not move.",
            label=say.term("label", plan.plan),
            mean=say.access(math.exp(mean)),
            worst=say.access(math.exp(plan.worst_objective)),
        )
        return
    cost = {"label": say.term("label", plan.plan), "sum": say.euros(plan.worst_spending)}
    if not is_number(plan.budget):
        report.say("At worst “{label}” would cost {sum}; it has no budget.", **cost)
        return
    worst, drawn = tr("within its budget"), tr("in the draws it never went over")
    if plan.worst_spending > plan.budget * (1 + _ROUNDING) > 0:
        excess = say.percent(plan.worst_spending / plan.budget - 1)
        worst = tr("{excess} over its budget", excess=excess)
    if plan.over_budget > 0:
        over = {"share": say.percent(plan.over_budget), "most": say.percent(plan.largest_overrun)}
        drawn = tr("in the draws it went over in {share} of cases, by {most} at most", **over)
    report.say(
        "At worst “{label}” would cost {sum}, {worst}; {drawn}.", **cost, worst=worst, drawn=drawn
    )


def _what_a_draw_is(report: Report, options: Mapping[str, Any]) -> None:
    gamma, everyone = gamma_text(options["gamma"], report.words), options.get("all_sources")
    groups = tr("all of them") if everyone else tr("up to {gamma}", gamma=gamma)
    if options["uncertainty"] == "demand":
        report.say(
            "In a draw, groups of buyers ({groups}) are larger or smaller than forecast, by "
            "{deviation}.",
            groups=groups,
            deviation=margin(options["deviation"], report.words),
        )
    else:
        report.say(
            "In a draw, groups of buyers ({groups}) care more about distance, or about price, "
            "than assumed.",
            groups=groups,
        )
    if everyone:
        report.say(
            "The worst case lets only some deviate (up to {gamma}), so a draw can be worse still.",
            gamma=gamma,
        )


def _losses(report: Report, plans: pd.DataFrame, draws: pd.DataFrame) -> None:
    say, writer = report.words, report.writer
    budgeted, unproved = plans["budget"].notna().any(), (plans["proved"] < 1).any()
    # Among negative objectives, the 0 given to a plan that breaks a rule would pass for a gain.
    zeroed = (plans["feasible"] < 1).any() and not (draws["optimum"] < 0).any()
    shown = {"plan": True, "over_budget": budgeted, "feasible": True, "loss_when_feasible": True}
    shown |= {"loss": zeroed, "best": True, "proved": unproved}
    if writer.objectives == ["access"]:  # No draw makes an allocation break a rule.
        shown |= {"over_budget": False, "feasible": False}
    report.table("stress", plans, " ".join(key for key in shown if shown[key]))
    report.paragraph(small=True)
    report.say(
        "The loss is the relative fall in {score} against the plan one would have chosen knowing "
        "the draw.",
        score=say(" or ").join(say.term("score_noun", name) for name in writer.objectives),
    )
    if zeroed:
        report.say(
            "The mean over all draws counts any overrun, however small, as a loss of 100%: it "
            "mostly tells how often a rule is broken."
        )
    if not writer.comparable:
        report.say(
            "The plans differ in their objective, their utility or their data, so their losses "
            "cannot be compared."
        )
    if unproved:
        report.say(
            "Some draws were not solved with proof: the true losses may be larger, and a plan "
            "best less often."
        )


def _strips(report: Report, draws: pd.DataFrame) -> None:
    """Set each plan's spending in every draw against its budget, or its access, on one scale."""
    say, sums = report.words, draws[["spending", "budget"]].astype(float)
    title, write = tr("Spending in each draw"), say.euros
    if report.writer.objectives == ["access"]:
        title, write = tr("Homes within reach in each draw"), say.access
        sums = pd.DataFrame({"value": np.exp(draws["objective"]), "budget": np.nan})
    sums = sums.set_axis(["value", "budget"], axis=1)
    low, high = np.nanmin(sums), np.nanmax(sums)
    if high - low <= 1e-9 * abs(high):
        return
    along = ((sums - low) / (high - low) / _STRIP_STEP).round() * _STRIP_STEP
    rows = []
    for label, own in draws.join(along.add_suffix("_at")).groupby("plan", sort=False):
        marks = sorted(set(zip(own["value_at"], own["over_budget"], strict=True)))
        reach = " – ".join(map(write, sums.loc[own.index, "value"].agg(["min", "max"])))
        rows.append((say.term("label", label), reach, marks, own["budget_at"].dropna().unique()))
    key = tr("Each mark is a draw.")
    if sums["budget"].notna().any():
        key = tr("Each mark is a draw. The black line is the budget, and orange marks are over it.")
    report.add("strips", title=say(title), rows=rows, key=say(key), ends=(write(low), write(high)))


def _worst_cases(report: Report, plans: pd.DataFrame, worst: pd.DataFrame) -> None:
    report.section("worst_case", tr("The worst case, by name"))
    located = report.writer.objectives != ["access"]
    keys = "plan" + " nominal_objective worst_objective" * report.writer.comparable
    keys += " worst_spending budget" * located
    report.table("stress", plans, keys)
    report.paragraph()
    report.say("These are the changes that would do the most harm, the largest first.")
    if located and (fewer := worst.loc[worst["direction"] == "fewer", "plan"].tolist()):
        report.say(
            "As {score} is counted over the forecast number of buyers, it falls when well-served "
            "buyers fail to come.",
            score=report.writer.for_plan(fewer[0]).score_noun,
        )
    for (label, target), rows in worst.groupby(["plan", "target"], sort=False):
        own = report.writer.for_plan(label)
        title, harms = tr("{label}: worst case for spending"), rows["harm"]
        if target == "objective":
            title, harms = tr("{label}: worst case for {score}"), -own.measured("harm", harms)
        keys = "name segment direction" + " extent" * bool((rows["extent"] < 1).any())
        columns = own.columns("worst_case", rows.filter(keys.split()).dropna(axis=1, how="all"))
        kind = own.kind(target).replace("access", "share")
        effect = Column(own.heading("worst_case", "harm"), f"change_{kind}", [*harms])
        title = title.fill(label=own.say.term("label", label), score=own.score_noun)
        report.columns([*columns.values(), effect], title=title, most=5)
