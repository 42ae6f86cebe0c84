"""The report's sections on other plans, the user's own lists, and each site in or out."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.report.blocks import Section, paragraph, pick, table
from nhlp_geo.outputs.tabular import Reader

_OUTCOME = "objective loss spending mean_distance"


def what_if_sections(
    tables: Mapping[str, pd.DataFrame], reader: Reader, *, robust: bool
) -> Iterator[Section]:
    """Yield a section for each of these tables that was given."""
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
        for change, rows in effects.groupby("change"):
            keys = "name sites loss spending mean_distance status"
            columns = pick(reader, "site_effects", rows, keys)
            blocks.append(table(reader, columns, title=say(f"what_if.{change}"), most=15))
        yield Section("site_effects", say("what_if.site_effects"), blocks)
