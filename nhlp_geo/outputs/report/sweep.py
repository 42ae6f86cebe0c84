"""The report's section on a sweep."""

from base64 import b64encode

import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.outputs.report.blocks import Report


def write(report: Report) -> None:
    """Give the charts and tables of a sweep, if there is one."""
    if (cases := report.tables.get("sweep")) is None:
        return
    from nhlp_geo.outputs.charts import trade_off_images

    writer, sites = report.writer.for_sweep(cases), report.tables["site_frequency"]
    sites = sites.assign(name=site_labels(sites.rename(columns={"site_id": "id"})))
    report.section("sweep", tr("Trade-offs"))
    report.say(
        "What do a larger budget, one more site or more caution change? The study was solved once "
        "for each case below."
    )
    report.paragraph()
    _findings(report, cases["status"].value_counts(), sites)
    images = [(title, b64encode(svg).decode()) for title, svg in trade_off_images(cases, writer)]
    report.add("charts", images=images)
    if writer.robust:
        report.paragraph(small=True)
        report.say(
            "The price of robustness is the relative fall in {score} that a cautious plan accepts "
            "if the forecast holds after all.",
            score=writer.score_noun,
        )
    title, bars = tr("How often each site is chosen"), sites["share"].tolist()
    keys = "name commune_name chosen share"
    report.table("site_frequency", sites, keys, title=title, most=20, bars=bars)
    keys = "max_sites budget" + " gamma" * writer.robust + " sites objective spending"
    if writer.objective == "access":  # Its lists of sites are long, and stand in the workbook.
        keys = "dwellings " + keys.replace(" sites ", " sites_opened ")
    keys += " price_of_robustness status" if writer.robust else " mean_distance status"
    if (cases["status"] == "infeasible").any():
        keys += " blocked_by"
    report.table("sweep", cases, keys, title=tr("Every case"))


def _findings(report: Report, statuses: pd.Series, sites: pd.DataFrame) -> None:
    if always := sites.loc[sites["share"] == 1, "name"].tolist():
        count, names = len(always), report.words.listing(always)
        report.plural(
            "{names} is in every plan found.",
            "{names} are in every plan found.",
            count,
            names=names,
        )
    elif not sites.empty:
        first = sites.loc[sites["share"].idxmax()]
        report.say(
            "No site is in every plan. None is chosen more often than {name}, in {share} of them.",
            name=first["name"],
            share=report.words.percent(first["share"]),
        )
    if count := statuses.get("infeasible"):
        report.plural(
            "In {count} case no plan fits the rules.",
            "In {count} cases no plan fits the rules.",
            count,
        )
    if count := statuses.get("unknown"):
        report.plural(
            "In {count} case no plan was found in time.",
            "In {count} cases no plan was found in time.",
            count,
        )
    if count := statuses.get("feasible"):
        report.plural(
            "{count} plan is not proved best.", "{count} plans are not proved best.", count
        )
