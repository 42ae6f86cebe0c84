"""The report's section on a sweep."""

import base64
from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.maps.content import site_names
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.tabular import Reader
from nhlp_geo.outputs.wording import Wording


def sweep_sections(tables: Mapping[str, pd.DataFrame], reader: Reader) -> Iterator[Section]:
    """Yield the charts and tables of a sweep, if one was given."""
    if (cases := tables.get("sweep")) is None:
        return
    from nhlp_geo.outputs.charts import trade_off_images

    reader = reader.for_sweep(cases)
    say, sites, robust = reader.say, tables["site_frequency"], reader.robust
    sites = sites.assign(name=site_names(sites.rename(columns={"site_id": "id"})))
    counts = cases["status"].value_counts()
    doubts = [s for s in ("infeasible", "unknown", "feasible") if s in counts]
    images = [
        (title, base64.b64encode(image).decode("ascii"))
        for title, image in trade_off_images(cases, reader)
    ]
    keys = "max_sites budget" + " gamma" * robust + " sites objective spending"
    keys += " price_of_robustness status" if robust else " mean_distance status"
    blocks = [
        paragraph(say("sweep.question")),
        paragraph(_favourites(sites, say), *(say(f"sweep.{s}", counts[s]) for s in doubts)),
        Block("charts", images),
        remark(robust and say("sweep.price", score=reader.score_noun)),
        table(
            reader,
            pick(reader, "site_frequency", sites, "name chosen share"),
            title=say("chart.frequency"),
            most=20,
            bars=sites["share"].tolist(),
        ),
        table(reader, pick(reader, "sweep", cases, keys), title=say("sweep.cases")),
    ]
    yield Section("sweep", say("sweep.title"), blocks)


def _favourites(sites: pd.DataFrame, say: Wording) -> str:
    if sites.empty:
        return ""
    if always := sites.loc[sites["share"] == 1, "name"].tolist():
        return say("sweep.always", len(always), names=say.listing(always))
    first = sites.loc[sites["share"].idxmax()]
    return say("sweep.most", name=first["name"], share=say.percent(first["share"]))
