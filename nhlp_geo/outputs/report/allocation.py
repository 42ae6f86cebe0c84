"""The sections that only an allocation has: totals, the sites left out, and access."""

import numpy as np
import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.maps.totals import totals_tables, worst_served
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.tables.plan_tables import sites_table
from nhlp_geo.outputs.view import PlanView, option

_LISTED = 10


def totals(report: Report, view: PlanView, content: MapContent) -> None:
    """Set the dwellings of each commune, and of any other group, against its quota."""
    communes, others = totals_tables(view, content)
    # Where the sites are the communes themselves, this would be the table of sites again.
    telling = view.summary.get("quotas") or content.chosen["where"].ne("").any()
    if not telling or (communes.empty and others.empty):
        return
    report.section("totals", tr("Dwellings by commune") if len(communes) else tr("Quotas"))
    if communes["binding"].notna().any() or others["binding"].notna().any():
        report.say("Where a limit is reached, easing it may put more homes within reach.")
    report.table("totals", communes)
    report.table("totals", others, title=tr("Other quotas") if len(communes) else None)


def left_out(report: Report, view: PlanView, content: MapContent) -> None:
    """List the sites that the plan passes over although buyers would want them most."""
    sites = sites_table(content)
    least = view.sites.get("min_dwellings", pd.Series(np.nan, view.sites.index)).astype(float)
    least = least.fillna(option(view.summary, "min_dwellings") or 0).to_numpy()
    closed = content.sites.index[content.sites["capacity"] < least]
    sites = sites[~sites["selected"] & (sites["role"] == "candidate") & ~sites.index.isin(closed)]
    if sites["pressure"].isna().all():
        return
    report.section("left_out", tr("The sites left out"))
    report.say(
        "These are the sites where one more dwelling would help most. One may still be left out: "
        "too small to be worth one of the sites allowed, wanted only by a few buyers whom its "
        "first dwellings would satisfy, too dear, or barred by a rule."
    )
    keys = "name commune pressure capacity buildable_area price"
    report.table("sites", sites, keys, most=_LISTED)


def served_worst(report: Report, _: PlanView, content: MapContent) -> None:
    """Say how unequal access is, and name the places where it is lowest."""
    say, sources = report.words, content.sources
    low, high = np.quantile(
        sources["access"], [0.1, 0.9], weights=sources["demand"], method="inverted_cdf"
    )
    report.paragraph()
    report.say(
        "The tenth of buyers who are served worst have {low} homes within reach or fewer; the "
        "tenth served best have {high} or more.",
        low=say.access(low),
        high=say.access(high),
    )
    for title, places, most in worst_served(content):
        report.table("access", places, title=title, most=most)
