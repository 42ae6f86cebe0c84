"""The report's sections on a stress test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.headline_figures import margin
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.tabular import TableWriter, gamma_text
from nhlp_geo.outputs.wording import Wording, is_number

#: Marks closer than this fraction of a strip are drawn as one.
_STRIP_STEP = 1 / 400
#: The model lets a plan pass its budget by this fraction.
_ROUNDING = 1e-9


def stress_sections(tables: Mapping[str, pd.DataFrame], writer: TableWriter) -> Iterator[Section]:
    """Yield the outcome of the draws, then the worst cases, if a stress test was given."""
    if "stress" in tables:
        yield _outcome(tables["stress"], tables["stress_draws"], writer)
        if not tables["worst_case"].empty:
            yield _worst_cases(tables["stress"], tables["worst_case"], writer)


def _outcome(plans: pd.DataFrame, draws: pd.DataFrame, writer: TableWriter) -> Section:
    say = writer.say
    budgeted, unproved = plans["budget"].notna().any(), (plans["proved"] < 1).any()
    # Among negative objectives, the 0 given to a plan that breaks a rule would pass for a gain.
    zeroed = (plans["feasible"] < 1).any() and not (draws["optimum"] < 0).any()
    shown = {"plan": True, "over_budget": budgeted, "feasible": True, "loss_when_feasible": True}
    shown |= {"loss": zeroed, "best": True, "proved": unproved}
    columns = pick(writer, "stress", plans, " ".join(key for key in shown if shown[key]))
    score = say(" or ").join(say.term("score_noun", name) for name in writer.objectives)
    blocks = [
        *(paragraph(_cost_text(plan, say)) for plan in plans.itertuples()),
        paragraph(
            say.plural(
                "Each plan met the same random draw.",
                "Each plan met the same {count} random draws.",
                plans["draws"].max(),
            ),
            _draw_text(plans.attrs, say),
        ),
        table(writer, columns),
        remark(
            say(
                "The loss is the relative fall in {score} against the plan one would have chosen "
                "knowing the draw.",
                score=score,
            ),
            zeroed
            and say(
                "The mean over all draws counts any overrun, however small, as a loss of 100%: it "
                "mostly tells how often a rule is broken."
            ),
            not writer.comparable
            and say(
                "The plans differ in their objective, their utility or their data, so their "
                "losses cannot be compared."
            ),
            unproved
            and say(
                "Some draws were not solved with proof: the true losses may be larger, and a plan "
                "best less often."
            ),
        ),
        _strips(draws, say),
    ]
    return Section("stress", say("What if the forecast is wrong?"), blocks)


def _cost_text(plan: Any, say: Wording) -> str:
    """Say in a sentence what a plan may cost, at worst and in the draws."""
    cost = {"label": say.term("label", plan.plan), "sum": say.euros(plan.worst_spending)}
    if not is_number(plan.budget):
        return say("At worst “{label}” would cost {sum}; it has no budget.", **cost)
    worst = say("within its budget")
    if plan.worst_spending > plan.budget * (1 + _ROUNDING) > 0:
        worst = say(
            "{excess} over its budget", excess=say.percent(plan.worst_spending / plan.budget - 1)
        )
    drawn = say("in the draws it never went over")
    if plan.over_budget > 0:
        share, most = say.percent(plan.over_budget), say.percent(plan.largest_overrun)
        drawn = say(
            "in the draws it went over in {share} of cases, by {most} at most",
            share=share,
            most=most,
        )
    return say(
        "At worst “{label}” would cost {sum}, {worst}; {drawn}.", **cost, worst=worst, drawn=drawn
    )


def _worst_cases(plans: pd.DataFrame, worst: pd.DataFrame, writer: TableWriter) -> Section:
    say = writer.say
    fewer = worst.loc[worst["direction"] == "fewer", "plan"].tolist()
    keys = "plan" + " worst_objective" * writer.comparable + " worst_spending budget"
    blocks = [
        table(writer, pick(writer, "stress", plans, keys)),
        paragraph(
            say("These are the changes that would do the most harm, the largest first."),
            fewer
            and say(
                "As {score} is counted over the forecast number of buyers, it falls when "
                "well-served buyers fail to come.",
                score=writer.for_plan(fewer[0]).score_noun,
            ),
        ),
    ]
    for (label, target), rows in worst.groupby(["plan", "target"], sort=False):
        own = writer.for_plan(label)
        effects = rows.assign(harm=rows["harm"] * (-1 if target == "objective" else 1))
        extent = "extent" if (rows["extent"] < 1).any() else ""
        columns = pick(own, "worst_case", effects, f"name segment direction {extent} harm")
        columns["harm"] = columns["harm"]._replace(kind=f"change_{own.kind(target)}")
        title = tr("{label}: worst case for spending")
        if target == "objective":
            title = tr("{label}: worst case for {score}")
        title = title.fill(label=say.term("label", label), score=own.score_noun)
        blocks.append(table(own, columns, title=say(title), most=5))
    return Section("worst_case", say("The worst case, by name"), blocks)


def _draw_text(options: Mapping[str, Any], say: Wording) -> str:
    """Say what a draw is, from the options that the table carries."""
    if not (kind := options.get("uncertainty")):
        return ""
    gamma = options["gamma"]
    if isinstance(gamma, Mapping):
        gamma = ",".join(f"{name}={count}" for name, count in gamma.items())
    gamma, everyone = gamma_text(gamma, say), options.get("all_sources")
    groups = say("all of them") if everyone else say("up to {gamma}", gamma=gamma)
    if kind == "demand":
        text = say(
            "In a draw, groups of buyers ({groups}) are larger or smaller than forecast, by "
            "{deviation}.",
            groups=groups,
            deviation=margin(options["deviation"], say),
        )
    else:
        text = say(
            "In a draw, groups of buyers ({groups}) care more about distance, or about price, "
            "than assumed.",
            groups=groups,
        )
    outside = say(
        "The worst case lets only some deviate (up to {gamma}), so a draw can be worse still.",
        gamma=gamma,
    )
    return f"{text} {outside}" if everyone else text


def _strips(draws: pd.DataFrame, say: Wording) -> Block | None:
    """Set each plan's spending in every draw against its budget, on one scale."""
    sums = draws[["spending", "budget"]].to_numpy(dtype=float)
    low, high = np.nanmin(sums), np.nanmax(sums)
    if high - low <= 1e-9 * abs(high):
        return None

    def along(values: Any) -> Any:
        return np.round((values - low) / (high - low) / _STRIP_STEP) * _STRIP_STEP

    rows = []
    for label, own in draws.groupby("plan", sort=False):
        marks = zip(along(own["spending"]).tolist(), own["over_budget"].tolist(), strict=True)
        budget = own["budget"].iloc[0]
        rows.append(
            {
                "label": say.term("label", label),
                "range": f"{say.euros(own['spending'].min())} – {say.euros(own['spending'].max())}",
                "marks": sorted(set(marks)),
                "budget": None if np.isnan(budget) else along(budget),
            }
        )
    key = say("Each mark is a draw.")
    if draws["budget"].notna().any():
        key = say(
            "Each mark is a draw. The black line is the budget, and orange marks are over it."
        )
    title, ends = say("Spending in each draw"), [say.euros(low), say.euros(high)]
    return Block("strips", {"title": title, "rows": rows, "key": key, "ends": ends})
