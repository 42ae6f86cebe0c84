"""The end of a report: estimates, method and files."""

from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath

import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs.choice_model import utility_kind, utility_sentences
from nhlp_geo.outputs.headline_figures import data_credits
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.view import Summary, option

#: What satisfaction means under a utility. One that is not listed gets no sentence.
_SCALES = {
    "zscore": tr(
        "Satisfaction has no unit, and higher is better: 0 is what an average site would give. It "
        "compares plans of the same study only."
    ),
    "fixed": tr(
        "Satisfaction has no unit, and higher is better: 0 is the ideal home, so every real site "
        "scores less."
    ),
    "table": tr("Satisfaction is on the scale of your table of utilities, and higher is better."),
}
_SCALES["fitted"] = _SCALES["fixed"]


def write(report: Report, records: Sequence[Summary]) -> None:
    """Give what one needs in order to judge the figures."""
    say = report.words
    # A Windows path is cut at either kind of slash, whichever system wrote it.
    rows = [
        (say.term("source", file["role"]), PureWindowsPath(file["path"]).name, file["sha256"][:12])
        for record in records
        for file in record.get("inputs") or ()
    ]
    files = pd.DataFrame(rows, columns=["source_role", "path", "sha256"]).drop_duplicates()
    report.section("sources", tr("Data, estimates and method"))
    described = (text for record in records for text in utility_sentences(record, say))
    report.bullets(tr("How buyers choose"), dict.fromkeys(described))
    report.bullets(tr("Assumptions and estimates"), say.recorded("notes", *records))
    report.bullets(tr("How to read the figures"), _method(report, records))
    report.table("", files, title=tr("Files read"), most=len(files))
    if publishers := data_credits(records, say):
        report.paragraph(publishers, small=True)


def _method(report: Report, records: Sequence[Summary]) -> Iterator[str]:
    say, plans, writer = report.words, report.plans, report.writer
    located = writer.objectives != ["access"]
    if "access" in writer.objectives:
        yield say(
            "Buyers choose a dwelling, so a site draws in proportion to its size. The plan sets "
            "the sizes that put the most homes within reach, on a geometric mean over the buyers, "
            "which favours those who have few. Sizes are rounded so that they add up."
        )
        yield say("Flows and mean trips are those of the occupants, once every dwelling is filled.")
    if located:
        yield say(
            "Each group of buyers splits between the open sites by a logit choice model: the "
            "better a site suits the group, the larger its share. A site’s dwellings are the "
            "buyers expected there. They are estimates, rounded one by one."
        )
    if "sales" in writer.objectives:
        yield say(
            "The share of sales is that of the buyers who choose one of our sites and not a "
            "competitor’s."
        )
    for record in records[:1]:
        if located and (scale := _SCALES.get(utility_kind(record))):
            yield say(scale)
        if attributes := option(record, "attributes"):
            yield say("Buyers also weigh: {names}.", names=say.listing(attributes))
    if plans and "distance_weight" in (demand := next(iter(plans.values())).demand):
        least, most = demand["distance_weight"].agg(["min", "max"])
        if least == most:
            yield say(
                "In their choice, buyers give distance a weight of {distance} and price a weight "
                "of {price}.",
                distance=say.percent(most),
                price=say.percent(1 - most),
            )
        else:
            yield say(
                "The weight that buyers give distance, against price, runs from {least} to {most} "
                "depending on the group.",
                least=say.percent(least),
                most=say.percent(most),
            )
