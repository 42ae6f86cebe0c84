"""Plans, changes and stress tests in a planner's words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...layers import comparison
from ...layers.results import Plan, Site
from ...study.answers import Answers
from ...text import euros, number, percent, tr
from .markup import Markup, box, join, link, table, tag

_MOST_CHANGES = 8


def plan_text(plan: Plan, answers: Answers) -> Markup:
    """Describe a plan, with its plots and the decisions that it obeys."""
    verdict, *rest = (tag("p", each) for each in plan.described.abstract().split("\n\n"))
    rows = [
        [_plot(site), number(site.dwellings), euros(site.fields.get("spending", 0))]
        for site in plan.chosen.values()
    ]
    decisions = []
    for key, title in (("force", tr("Forced plots")), ("forbid", tr("Forbidden plots"))):
        if sites := plan.named(answers.get(key, [])).values():
            lines = (
                join("\n", _plot(s), " · ", link("release", s.id, tr("release"))) for s in sites
            )
            decisions.append(tag("p", tag("b", title), *lines))
    hint = tr("Right-click a plot, here or on the map, to force it, forbid it or ask why.")
    return join(
        tag("h3", plan.described.title()),
        verdict,
        table([tr("Site"), tr("Dwellings"), tr("Spending")], rows),
        *decisions,
        tag("p", tag("i", hint)),
        *rest,
    )


def change_text(change: str, before: Plan, after: Plan) -> Markup:
    """Say what a run changed, and what that cost."""
    return box(tag("b", change), _effects(before, after))


def why_text(site: Site, plan: Plan, trial: Plan | str) -> Markup:
    """Say why a plot is in the plan or out of it, from the best plan that does the opposite."""
    chosen, facts = site.id in plan.chosen, []
    title = tr("Why {name}?", name=site.name) if chosen else tr("Why not {name}?", name=site.name)
    if "capacity" in site.fields:
        facts.append(
            tr("Its capacity in dwellings is {count}.", count=number(site.fields["capacity"]))
        )
    if "pressure" in site.fields:
        pressure = number(site.fields["pressure"], 2)
        facts.append(tr("A dwelling there draws {times} times the average demand.", times=pressure))
    if isinstance(trial, str):
        lead = tr("No plan can do without it.") if chosen else tr("No plan can include it.")
        return box(tag("b", title), tag("p", " ".join([*facts, lead, trial])))
    facts.append(tr("The best plan without it:") if chosen else tr("The best plan with it:"))
    offer = ("forbid", site.id, tr("Forbid it")) if chosen else ("force", site.id, tr("Force it"))
    return box(
        tag("b", title), tag("p", " ".join(facts)), _effects(plan, trial), tag("p", link(*offer))
    )


def comparison_text(first: Plan, second: Plan, names: tuple[str, str]) -> Markup:
    """Set two plans side by side."""
    head = [*names, tr("Difference")]
    plots = [
        [
            _plot(each.site),
            _size(each.first),
            _size(each.second),
            number(each.difference, signed=True),
        ]
        for each in comparison.changes(first, second)
    ]
    return join(
        table(["", *head], comparison.figures(first, second)),
        _caveats(first, second),
        table([tr("Dwellings"), *head], plots),
    )


def stress_text(summary: Mapping[str, Any], names: Sequence[str]) -> Markup:
    """Say how each plan fared in the draws."""
    rows, options = summary["stress"], summary["options"]
    draws = number(rows[0]["draws"])
    drawn = tr("{draws} draws in which some groups of buyers change their priorities.", draws=draws)
    if options.get("uncertainty") == "demand":
        drawn = tr(
            "{draws} draws in which some groups of buyers are larger or smaller.", draws=draws
        )
    parts = [tag("p", drawn)]
    for name, row in zip(names, rows):
        said = [_spending(row)]
        if row["feasible"] < 1:
            said.append(
                tr("It obeys every rule in {share} of them.", share=percent(row["feasible"], 0))
            )
        if row["loss_when_feasible"] is not None:
            loss = percent(row["loss_when_feasible"], 2)
            said.append(
                tr("On average it gives up {loss} against a plan made knowing the draw.", loss=loss)
            )
        said.append(
            tr("No plan does better in {share} of the draws.", share=percent(row["best"], 0))
        )
        if row["proved"] < 1:
            said.append(tr("Some draws were not solved with proof: the true loss may be larger."))
        parts += [
            tag("h4", name),
            tag("ul", *(tag("li", each) for each in said), how='style="margin-left: -20px"'),
        ]
    return join(*parts)


def _spending(row: Mapping[str, Any]) -> str:
    worst = euros(row["worst_spending"])
    if row["budget"] is None:
        return tr("At worst it costs {sum}. It has no budget.", sum=worst)
    if not row["over_budget"]:
        return tr("It keeps to its budget in every draw. At worst it costs {sum}.", sum=worst)
    return tr(
        "It passes its budget in {share} of the draws, by {most} at most. At worst it costs {sum}.",
        share=percent(row["over_budget"], 0),
        most=percent(row["largest_overrun"]),
        sum=worst,
    )


def _effects(before: Plan, after: Plan) -> Markup:
    moved = [c for c in comparison.changes(before, after) if c.difference or c.kind != "both"]
    rows = [row for row in comparison.figures(before, after) if row[1] != row[2]]
    if not moved and not rows:
        return tag("p", tr("The plan is the same."))
    plots = [[_plot(c.site), f"{number(c.first or 0)} → {number(c.second or 0)}"] for c in moved]
    if len(plots) > _MOST_CHANGES:
        plots[_MOST_CHANGES - 1 :] = [
            [tr("Other plots that change"), number(len(plots) - _MOST_CHANGES + 1)]
        ]
    return join(
        table(["", tr("Difference")], [[label, change] for label, _, _, change in rows]),
        table(["", tr("Dwellings")], plots) if plots else "",
        _caveats(before, after),
    )


def _caveats(first: Plan, second: Plan) -> Markup:
    said = []
    if not comparison.comparable(first, second):
        said.append(tr("The two plans are not scored in the same way, so no score is compared."))
    if any(plan.summary["status"] != "optimal" for plan in (first, second)):
        said.append(tr("One of the plans is not proved best: a longer search might change this."))
    return tag("p", tag("i", " ".join(said))) if said else Markup()


def _plot(site: Site) -> Markup:
    return link("plot", site.id, site.name)


def _size(dwellings: float | None) -> str:
    return "–" if dwellings is None else number(dwellings)
