"""The report's sections on a stress test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.outputs import digest
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tabular import Reader, gamma_text
from nhlp_geo.outputs.wording import Wording

#: Marks closer than this fraction of a strip are drawn as one.
_STRIP_STEP = 1 / 400


def stress_sections(tables: Mapping[str, pd.DataFrame], reader: Reader) -> Iterator[Section]:
    """Yield the outcome of the draws, then the worst cases, if a stress test was given."""
    if "stress" in tables:
        yield _outcome(tables["stress"], tables["stress_draws"], reader)
        if not tables["worst_case"].empty:
            yield _worst_cases(tables["worst_case"], reader)


def _outcome(plans: pd.DataFrame, draws: pd.DataFrame, reader: Reader) -> Section:
    say = reader.say
    budgeted, unproved = draws["budget"].notna().any(), (plans["proved"] < 1).any()
    # Among negative scores, the 0 given to a plan that breaks a rule would pass for a gain.
    positive = not (draws["optimum"] < 0).any()
    shown = {"plan": True, "over_budget": budgeted, "fits": True, "loss": positive}
    shown |= {"loss_when_fits": True, "best": True, "proved": unproved}
    columns = pick(reader, "stress", plans, " ".join(key for key in shown if shown[key]))
    over = [
        say("stress.over", label=say.term("label", row.plan), share=say.percent(row.over_budget))
        for row in plans[plans["over_budget"] > 0].itertuples()
    ]
    blocks = [
        paragraph(say("stress.draws", plans["draws"].max()), _trial(plans.attrs, say)),
        paragraph(*over or [budgeted and say("stress.within")]),
        table(reader, columns),
        remark(
            say("stress.loss"), positive and say("stress.zero"), unproved and say("stress.unproved")
        ),
        _strips(draws, say),
    ]
    return Section("stress", say("stress.title"), blocks)


def _worst_cases(worst: pd.DataFrame, reader: Reader) -> Section:
    say = reader.say
    fewer = (worst["direction"] == "fewer").any()
    blocks = [paragraph(say("stress.worst"), fewer and say("stress.fewer"))]
    for (label, target), rows in worst.groupby(["plan", "target"], sort=False):
        effects = rows.assign(harm=rows["harm"] * (-1 if target == "objective" else 1))
        extent = "extent" if (rows["extent"] < 1).any() else ""
        columns = pick(reader, "worst_case", effects, f"name segment direction {extent} harm")
        columns["harm"] = columns["harm"]._replace(kind=f"change_{reader.kind(target)}")
        title = say(f"stress.worst_{target}", label=say.term("label", label))
        blocks.append(table(reader, columns, title=title, most=5))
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
    deviation = digest.margin(options["deviation"], say) if kind == "demand" else ""
    return say(f"stress.{kind}", groups=groups, deviation=deviation)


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
