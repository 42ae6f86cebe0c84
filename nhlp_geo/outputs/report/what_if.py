"""The report's sections on other plans, the user's own lists, and each site in or out."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.report.blocks import Section, paragraph, pick, table
from nhlp_geo.outputs.tables.plan_tables import scores_table
from nhlp_geo.outputs.tables.tabular import TableWriter
from nhlp_geo.outputs.wording import Wording

_OUTCOME = "objective loss spending mean_distance"
_MOST_EFFECTS = 60


def what_if_sections(
    tables: Mapping[str, pd.DataFrame], writer: TableWriter, sites: pd.DataFrame | None
) -> Iterator[Section]:
    """Yield a section for each of these tables that was given. `sites` are a map's."""
    say, score = writer.say, writer.score_noun
    if (ranked := tables.get("alternatives")) is not None:
        unproved = (ranked["status"] != "optimal").any() and say(
            "The search stopped early: plans that are not listed may score higher."
        )
        keys = f"rank sites {_OUTCOME} price_gap"
        columns = pick(writer, "alternatives", ranked, keys)
        blocks = [
            paragraph(
                say(
                    "These plans obey the same rules. The loss is the relative fall in {score} "
                    "against the first one.",
                    score=score,
                ),
                unproved,
            ),
            table(writer, columns),
        ]
        yield Section("alternatives", say("Other plans worth a look"), blocks)
    if (scores := tables.get("scores")) is not None:
        scores, broken = scores_table(scores), not scores["feasible"].all()
        keys = f"plan sites {_OUTCOME} {'violations' if broken else 'feasible'}"
        text = paragraph(
            scores["feasible"].any()
            and say(
                "The loss is the relative fall in {score} against this report’s plan.", score=score
            ),
            _gain(scores, say),
            broken
            and say(
                "A list that breaks a rule is not a possible plan, so it is given no loss or gain."
            ),
        )
        blocks = [text, table(writer, pick(writer, "scores", scores, keys))]
        yield Section("scores", say("Your own choice of sites"), blocks)
    if (effects := tables.get("site_effects")) is not None:
        yield _effects(_with_swaps(effects, sites), writer)


def _gain(plans: pd.DataFrame, say: Wording) -> str:
    return say("A negative loss is a gain.") if (plans["loss"] < 0).any() else ""


def _effects(effects: pd.DataFrame, writer: TableWriter) -> Section:
    say, blocked = writer.say, effects["blocked_by"] != ""
    effects = effects.assign(blocked_by=effects["blocked_by"].where(blocked))
    reasons = blocked.any() and say(
        "Where no plan fits, lifting any one of the rules named would let a plan through."
    )
    method = say(
        "The study was solved again without each chosen site, and with each other site forced in. "
        "The loss is the relative fall in {score} that follows.",
        score=writer.score_noun,
    )
    blocks = [paragraph(method, _gain(effects, say), reasons)]
    titles = {"drop": say("Without a chosen site"), "force": say("With another site forced in")}
    for change, rows in effects.groupby("change"):
        keys = "name sites enter leave loss spending mean_distance status blocked_by"
        columns, title = pick(writer, "site_effects", rows, keys), titles[change]
        # The near misses come first, and the sites that no plan can hold last.
        last = _MOST_EFFECTS // 2
        blocks.append(table(writer, columns, title=title, most=_MOST_EFFECTS, last=last))
    return Section("site_effects", say("Why these sites, and not others?"), blocks)


def _with_swaps(effects: pd.DataFrame, sites: pd.DataFrame | None) -> pd.DataFrame:
    """Put the other sites that come in and go out in place of each new plan's whole list."""
    if sites is None:
        return effects
    names = dict(zip(sites["key"], sites["name"], strict=True))
    before = set(sites.loc[sites["selected"], "key"])

    def listed(keys: set[str], tried: object) -> str | None:
        return ", ".join(sorted(names.get(key, key) for key in keys - {str(tried)})) or None

    # With no plan, nothing comes in or goes out.
    after = [set(map(str, ids)) or before for ids in effects["selected"]]
    rows = list(zip(after, effects["site_id"], strict=True))
    return effects.drop(columns="sites").assign(
        name=[names.get(str(row.site_id), row.name) for row in effects.itertuples()],
        enter=[listed(keys - before, tried) for keys, tried in rows],
        leave=[listed(before - keys, tried) for keys, tried in rows],
    )
