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
    """Yield the outcome of the draws, then the worst cases."""
    say = reader.say
    if (plans := tables.get("stress")) is not None:
        draws = tables.get("stress_draws")
        budgeted = draws is None or draws["budget"].notna().any()
        over = [
            say(
                "stress.over", label=say.term("label", row.plan), share=say.percent(row.over_budget)
            )
            for row in plans[plans["over_budget"] > 0].itertuples()
        ]
        unproved = (plans["proved"] < 1).any()
        keys = "plan" + " over_budget" * int(budgeted) + " fits loss loss_when_fits best"
        blocks = [
            paragraph(say("stress.draws", plans["draws"].max()), _trial(plans.attrs, say)),
            paragraph(*over or [budgeted and say("stress.within")]),
            table(reader, pick(reader, "stress", plans, keys + " proved" * int(unproved))),
            remark(say("stress.loss"), unproved and say("stress.unproved")),
            None if draws is None else _strips(draws, say),
        ]
        yield Section("stress", say("stress.title"), blocks)
    if (worst := tables.get("worst_case")) is not None and not worst.empty:
        blocks = [paragraph(say("stress.worst"))]
        for (label, target), rows in worst.groupby(["plan", "target"], sort=False):
            effects = rows.assign(harm=rows["harm"] * (-1 if target == "objective" else 1))
            keys = "name segment direction" + " extent" * int((rows["extent"] < 1).any())
            columns = pick(reader, "worst_case", effects, f"{keys} harm")
            columns["harm"] = columns["harm"]._replace(kind=f"change_{reader.kind(target)}")
            title = say(f"stress.worst_{target}", label=say.term("label", label))
            blocks.append(table(reader, columns, title=title, most=5))
        yield Section("worst_case", say("stress.worst_title"), blocks)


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
