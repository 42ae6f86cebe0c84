"""The report's sections on other plans, the user's own lists, and each site in or out."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.report.blocks import Section, paragraph, pick, table
from nhlp_geo.outputs.tabular import Reader

_OUTCOME = "objective loss spending mean_distance"


def what_if_sections(
    tables: Mapping[str, pd.DataFrame], reader: Reader, *, robust: bool, sites: pd.DataFrame | None
) -> Iterator[Section]:
    """Yield a section for each of these tables that was given. `sites` are a scene's."""
    say = reader.say
    worst = robust and say("what_if.worst")
    if (ranked := tables.get("alternatives")) is not None:
        unproved = (ranked["status"] != "optimal").any() and say("what_if.unranked")
        columns = pick(reader, "alternatives", ranked, f"rank sites {_OUTCOME} price_gap")
        blocks = [paragraph(say("what_if.ranked"), worst, unproved), table(reader, columns)]
        yield Section("alternatives", say("what_if.alternatives"), blocks)
    if (scores := tables.get("scores")) is not None:
        last = "feasible" if scores["feasible"].all() else "violations"
        columns = pick(reader, "scores", scores, f"plan sites {_OUTCOME} {last}")
        blocks = [paragraph(say("what_if.scored"), worst), table(reader, columns)]
        yield Section("scores", say("what_if.scores"), blocks)
    if (effects := tables.get("site_effects")) is not None:
        blocks = [paragraph(say("what_if.effects"), worst)]
        for change, rows in _with_swaps(effects, sites).groupby("change"):
            keys = "name sites enter leave loss spending mean_distance status"
            columns = pick(reader, "site_effects", rows, keys)
            blocks.append(table(reader, columns, title=say(f"what_if.{change}"), most=15))
        yield Section("site_effects", say("what_if.site_effects"), blocks)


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
        enter=[listed(keys - before, tried) for keys, tried in rows],
        leave=[listed(before - keys, tried) for keys, tried in rows],
    )
