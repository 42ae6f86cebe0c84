"""The report's sections on a stress test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.tabular import Reader, gamma_text
from nhlp_geo.outputs.wording import Wording, is_number

#: Marks closer than this fraction of a strip are drawn as one.
_STRIP_STEP = 1 / 400
#: The model lets a plan pass its budget by this fraction.
_ROUNDING = 1e-9


def stress_sections(tables: Mapping[str, pd.DataFrame], reader: Reader) -> Iterator[Section]:
    """Yield the outcome of the draws, then the worst cases, if a stress test was given."""
    if "stress" in tables:
        yield _outcome(tables["stress"], tables["stress_draws"], reader)
        if not tables["worst_case"].empty:
            yield _worst_cases(tables["stress"], tables["worst_case"], reader)


def _outcome(plans: pd.DataFrame, draws: pd.DataFrame, reader: Reader) -> Section:
    say = reader.say
    budgeted, unproved = plans["budget"].notna().any(), (plans["proved"] < 1).any()
    # Among negative objectives, the 0 given to a plan that breaks a rule would pass for a gain.
    zeroed = (plans["feasible"] < 1).any() and not (draws["optimum"] < 0).any()
    shown = {"plan": True, "over_budget": budgeted, "feasible": True, "loss_when_feasible": True}
    shown |= {"loss": zeroed, "best": True, "proved": unproved}
    columns = pick(reader, "stress", plans, " ".join(key for key in shown if shown[key]))
    score = say("unit.either").join(say(f"score_noun.{name}") for name in reader.objectives)
    blocks = [
        *(paragraph(_exposure(plan, say)) for plan in plans.itertuples()),
        paragraph(say("stress.draws", plans["draws"].max()), _trial(plans.attrs, say)),
        table(reader, columns),
        remark(
            say("stress.loss", score=score),
            zeroed and say("stress.zero"),
            not reader.comparable and say("stress.apart"),
            unproved and say("stress.unproved"),
        ),
        _strips(draws, say),
    ]
    return Section("stress", say("stress.title"), blocks)


def _exposure(plan: Any, say: Wording) -> str:
    """Say in a sentence what a plan may cost, at worst and in the draws."""
    cost = {"label": say.term("label", plan.plan), "sum": say.euros(plan.worst_spending)}
    if not is_number(plan.budget):
        return say("stress.unlimited", None, **cost)
    worst = say("stress.within")
    if plan.worst_spending > plan.budget * (1 + _ROUNDING) > 0:
        worst = say("stress.beyond", excess=say.percent(plan.worst_spending / plan.budget - 1))
    drawn = say("stress.never")
    if plan.over_budget > 0:
        share, most = say.percent(plan.over_budget), say.percent(plan.largest_overrun)
        drawn = say("stress.over", share=share, most=most)
    return say("stress.exposure", None, **cost, worst=worst, drawn=drawn)


def _worst_cases(plans: pd.DataFrame, worst: pd.DataFrame, reader: Reader) -> Section:
    say = reader.say
    fewer = worst.loc[worst["direction"] == "fewer", "plan"].tolist()
    keys = "plan" + " worst_objective" * reader.comparable + " worst_spending budget"
    blocks = [
        table(reader, pick(reader, "stress", plans, keys)),
        paragraph(
            say("stress.worst"),
            fewer and say("stress.fewer", score=reader.for_plan(fewer[0]).score_noun),
        ),
    ]
    for (label, target), rows in worst.groupby(["plan", "target"], sort=False):
        own = reader.for_plan(label)
        effects = rows.assign(harm=rows["harm"] * (-1 if target == "objective" else 1))
        extent = "extent" if (rows["extent"] < 1).any() else ""
        columns = pick(own, "worst_case", effects, f"name segment direction {extent} harm")
        columns["harm"] = columns["harm"]._replace(kind=f"change_{own.kind(target)}")
        title = say(f"stress.worst_{target}", label=say.term("label", label), score=own.score_noun)
        blocks.append(table(own, columns, title=title, most=5))
    return Section("worst_case", say("stress.worst_title"), blocks)


def _trial(options: Mapping[str, Any], say: Wording) -> str:
    """Say what a draw is, from the options that the table carries."""
    if not (kind := options.get("uncertainty")):
        return ""
    gamma = options["gamma"]
    if isinstance(gamma, Mapping):
        gamma = ",".join(f"{name}={count}" for name, count in gamma.items())
    groups = say(
        "stress.all" if options.get("all_sources") else "stress.up_to", gamma=gamma_text(gamma, say)
    )
    deviation = headline_figures.margin(options["deviation"], say) if kind == "demand" else ""
    trial = say(f"stress.{kind}", groups=groups, deviation=deviation)
    if options.get("all_sources"):
        return f"{trial} {say('stress.outside', gamma=gamma_text(gamma, say))}"
    return trial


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
    budgets = draws["budget"].dropna().unique()
    key = "stress.strip" if len(budgets) else "stress.strip_alone"
    return Block(
        "strips",
        {"title": say("stress.spending"), "rows": rows, "key": say(key)}
        | {"ends": [say.euros(low), say.euros(high)]},
    )
