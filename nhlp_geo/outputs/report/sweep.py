"""The report's section on a sweep."""

import base64
from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.tabular import TableWriter
from nhlp_geo.outputs.wording import Wording


def sweep_sections(tables: Mapping[str, pd.DataFrame], writer: TableWriter) -> Iterator[Section]:
    """Yield the charts and tables of a sweep, if one was given."""
    if (cases := tables.get("sweep")) is None:
        return
    from nhlp_geo.outputs.charts import trade_off_images

    writer = writer.for_sweep(cases)
    say, sites, robust = writer.say, tables["site_frequency"], writer.robust
    sites = sites.assign(name=site_labels(sites.rename(columns={"site_id": "id"})))
    none, late, unproved = (
        int((cases["status"] == each).sum()) for each in ("infeasible", "unknown", "feasible")
    )
    images = [
        (title, base64.b64encode(image).decode("ascii"))
        for title, image in trade_off_images(cases, writer)
    ]
    keys = "max_sites budget" + " gamma" * robust + " sites objective spending"
    keys += " price_of_robustness status" if robust else " mean_distance status"
    blocks = [
        paragraph(
            say(
                "What do a larger budget, one more site or more caution change? The study was "
                "solved once for each case below."
            )
        ),
        paragraph(
            _most_chosen(sites, say),
            none
            and say.plural(
                "In {count} case no plan fits the rules.",
                "In {count} cases no plan fits the rules.",
                none,
            ),
            late
            and say.plural(
                "In {count} case no plan was found in time.",
                "In {count} cases no plan was found in time.",
                late,
            ),
            unproved
            and say.plural(
                "{count} plan is not proved best.", "{count} plans are not proved best.", unproved
            ),
        ),
        Block("charts", images),
        remark(
            robust
            and say(
                "The price of robustness is the relative fall in {score} that a cautious plan "
                "accepts if the forecast holds after all.",
                score=writer.score_noun,
            )
        ),
        table(
            writer,
            pick(writer, "site_frequency", sites, "name chosen share"),
            title=say("How often each site is chosen"),
            most=20,
            bars=sites["share"].tolist(),
        ),
        table(writer, pick(writer, "sweep", cases, keys), title=say("Every case")),
    ]
    yield Section("sweep", say("Trade-offs"), blocks)


def _most_chosen(sites: pd.DataFrame, say: Wording) -> str:
    if sites.empty:
        return ""
    if always := sites.loc[sites["share"] == 1, "name"].tolist():
        return say.plural(
            "{names} is in every plan found.",
            "{names} are in every plan found.",
            len(always),
            names=say.listing(always),
        )
    first = sites.loc[sites["share"].idxmax()]
    return say(
        "No site is in every plan. None is chosen more often than {name}, in {share} of them.",
        name=first["name"],
        share=say.percent(first["share"]),
    )
