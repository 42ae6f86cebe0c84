"""The report's sections on other plans, the user's own lists, and each site in or out."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.report.blocks import Section, paragraph, pick, table
from nhlp_geo.outputs.tables.plan_tables import scores_table
from nhlp_geo.outputs.tables.tabular import Reader

_OUTCOME = "objective loss spending mean_distance"
_MOST_EFFECTS = 60


def what_if_sections(
    tables: Mapping[str, pd.DataFrame], reader: Reader, sites: pd.DataFrame | None
) -> Iterator[Section]:
    """Yield a section for each of these tables that was given. `sites` are a scene's."""
    say, score = reader.say, reader.score_noun
    if (ranked := tables.get("alternatives")) is not None:
        unproved = (ranked["status"] != "optimal").any() and say("what_if.unranked")
        keys = f"rank sites {_OUTCOME} price_gap"
        columns = pick(reader, "alternatives", ranked, keys)
        blocks = [paragraph(say("what_if.ranked", score=score), unproved), table(reader, columns)]
        yield Section("alternatives", say("what_if.alternatives"), blocks)
    if (scores := tables.get("scores")) is not None:
        scores, broken = scores_table(scores), not scores["feasible"].all()
        keys = f"plan sites {_OUTCOME} {'violations' if broken else 'feasible'}"
        text = paragraph(
            scores["feasible"].any() and _loss(scores, "what_if.scored", reader),
            broken and say("what_if.broken"),
        )
        blocks = [text, table(reader, pick(reader, "scores", scores, keys))]
        yield Section("scores", say("what_if.scores"), blocks)
    if (effects := tables.get("site_effects")) is not None:
        yield _effects(_with_swaps(effects, sites), reader)


def _loss(plans: pd.DataFrame, key: str, reader: Reader) -> str:
    """Say what the loss is, and what a negative one means if there is any."""
    text = reader.say(key, score=reader.score_noun)
    return f"{text} {reader.say('what_if.gain')}" if (plans["loss"] < 0).any() else text


def _effects(effects: pd.DataFrame, reader: Reader) -> Section:
    say, blocked = reader.say, effects["blocked_by"] != ""
    effects = effects.assign(blocked_by=effects["blocked_by"].where(blocked))
    reasons = blocked.any() and say("what_if.blocked")
    blocks = [paragraph(_loss(effects, "what_if.effects", reader), reasons)]
    for change, rows in effects.groupby("change"):
        keys = "name sites enter leave loss spending mean_distance status blocked_by"
        columns, title = pick(reader, "site_effects", rows, keys), say(f"what_if.{change}")
        # The near misses come first, and the sites that no plan can hold last.
        last = _MOST_EFFECTS // 2
        blocks.append(table(reader, columns, title=title, most=_MOST_EFFECTS, last=last))
    return Section("site_effects", say("what_if.site_effects"), blocks)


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
