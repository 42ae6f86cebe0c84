"""The report's what-if sections: easier limits, other plans, the user's lists, each site."""

import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.tables.plan_tables import scores_table

_OUTCOME = "objective loss spending mean_distance"
_MOST_EFFECTS = 60
_GAIN = tr("A negative loss is a gain.")


def write(report: Report) -> None:
    """Give a section to each of these tables that the report holds."""
    parts = {"gains": _gains, "alternatives": _alternatives, "scores": _scores}
    parts["site_effects"] = _effects
    for name, section in parts.items():
        if name in report.tables:
            section(report, report.tables[name], report.writer.score_noun)


def _gains(report: Report, gains: pd.DataFrame, score: str) -> None:
    if gains.empty:
        return
    say = report.words
    report.section("gains", tr("What would an easier limit gain?"))
    report.say(
        "The study was solved again with each limit eased. The gain is the relative rise in "
        "{score}.",
        score=score,
    )
    limits = zip(gains["change"], gains["value"], strict=True)
    values = [say.euros(value) if name == "budget" else say.sites(value) for name, value in limits]
    unproved = "gain_bound status" if (gains["status"] != "optimal").any() else ""
    gains = _with_swaps(gains.assign(value=values), report)
    report.table("gains", gains, f"change value gain {unproved} enter leave")


def _alternatives(report: Report, ranked: pd.DataFrame, score: str) -> None:
    report.section("alternatives", tr("Other plans worth a look"))
    report.say(
        "These plans obey the same rules. The loss is the relative fall in {score} against the "
        "first one.",
        score=score,
    )
    if (ranked["status"] != "optimal").any():
        report.say("The search stopped early: plans that are not listed may score higher.")
    keys = f"rank sites {_OUTCOME} price_gap"
    if "programme" in ranked:
        ranked, keys = _with_swaps(ranked, report), f"rank enter leave {_OUTCOME}"
    report.table("alternatives", ranked, keys)


def _scores(report: Report, lists: pd.DataFrame, score: str) -> None:
    report.section("scores", tr("Your own choice of sites"))
    lists, broken = scores_table(lists), not lists["feasible"].all()
    if lists["feasible"].any():
        report.say(
            "The loss is the relative fall in {score} against this report’s plan.", score=score
        )
    if (lists["loss"] < 0).any():
        report.say(_GAIN)
    if broken:
        report.say(
            "A list that breaks a rule is not a possible plan, so it is given no loss or gain."
        )
    sites, rules = "programme" if "programme" in lists else "sites", "violations at_fault" * broken
    report.table("scores", lists, f"plan {sites} {_OUTCOME} {rules or 'feasible'}")


def _effects(report: Report, effects: pd.DataFrame, score: str) -> None:
    report.section("site_effects", tr("Why these sites, and not others?"))
    report.say(
        "The study was solved again for each site below: without it if it is chosen, and else with "
        "it forced in. The loss is the relative fall in {score} that follows.",
        score=score,
    )
    if (effects["loss"] < 0).any():
        report.say(_GAIN)
    if (blocked := effects["blocked_by"] != "").any():
        report.say(
            "Where no plan fits, lifting any one of the rules named would let a plan through."
        )
    effects = effects.assign(blocked_by=effects["blocked_by"].where(blocked))
    effects = _with_swaps(effects, report)
    titles = {"drop": tr("Without a chosen site"), "force": tr("With another site forced in")}
    size = "dwellings" * ("dwellings" in effects)
    keys = f"name {size} sites enter leave loss spending mean_distance status blocked_by"
    # The near misses come first, and the sites that no plan can hold last.
    cut = {"most": _MOST_EFFECTS, "last": _MOST_EFFECTS // 2}
    for change, rows in effects.groupby("change"):
        report.table("site_effects", rows, keys, title=titles[change], **cut)


def _with_swaps(plans: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Put the other sites that come in and go out in place of each new plan's whole list."""
    if not report.contents:
        return plans
    sites = next(iter(report.contents.values())).sites
    names = dict(zip(sites["key"], sites["title"], strict=True))
    before = set(sites.loc[sites["selected"], "key"])

    def listed(keys: set[str], tried: object) -> str | None:
        return ", ".join(sorted(names.get(key, key) for key in keys - {str(tried)})) or None

    # With no plan, nothing comes in or goes out.
    after = [set(map(str, ids)) or before for ids in plans["selected"]]
    rows = list(zip(after, plans.get("site_id", [""] * len(plans)), strict=True))
    if "site_id" in plans:
        plans = plans.assign(name=[names.get(str(r.site_id), r.name) for r in plans.itertuples()])
    return plans.drop(columns="sites").assign(
        enter=[listed(keys - before, tried) for keys, tried in rows],
        leave=[listed(before - keys, tried) for keys, tried in rows],
    )
