"""The report: one page with no script, to be read or printed."""

from collections.abc import Mapping

import jinja2
from pandas import DataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.report import comparison, plan, sources, stress, sweep, what_if
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.view import PlanView, Summary
from nhlp_geo.outputs.wording import LABELLED
from nhlp_geo.version import __version__

#: In reading order. Each part writes its sections if the report holds what they are about.
_PARTS = (plan.write, comparison.write, stress.write, what_if.write, sweep.write)
_MODEL = tr(
    "Model: J. C. Espinoza Garcia and L. Alfandari, “Robust location of new housing developments "
    "using a choice model”, ESSEC working paper 1521, 2015."
)
_ADAPTED = tr(
    "Model adapted from: J. C. Espinoza Garcia and L. Alfandari, “Robust location of new housing "
    "developments using a choice model”, ESSEC working paper 1521, 2015."
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_html(
    plans: Mapping[str, PlanView],
    tables: Mapping[str, DataFrame],
    *,
    lang: str = "en",
    record: Summary | None = None,
) -> str:
    """Write a self-contained report on the first plan, and compare the others with it.

    `tables` are the results of what-if questions, a stress test or a sweep, by name. `record` is
    that of a study saved on its own: a stress test then opens the report.
    """
    report = Report(plans, tables, lang)
    say, first = report.words, None
    records = [view.summary for view in plans.values()] + ([record] if record else [])
    if "stress" in tables and record is not None:
        count, first = len(tables["stress"]), stress.write
        headline = say.plural("Stress test of {count} plan", "Stress test of {count} plans", count)
    elif plans:
        headline = headline_figures.headline(records[0], say)
    elif "sweep" in tables:
        headline = say.plural(
            "{count} case studied", "{count} cases compared", len(tables["sweep"])
        )
        report.writer = report.writer.for_sweep(tables["sweep"])
    else:
        raise InputError("There is nothing to report. Give a plan or a sweep.")
    if warnings := say.recorded("warnings", *records):
        report.section("warnings", tr("Warnings"))
        report.bullets("", warnings)
    for write in sorted(_PARTS, key=lambda part: part is not first):
        write(report)
    sources.write(report, records)
    subject = say("Where to build")
    return _TEMPLATES.get_template("report.html").render(
        lang=lang,
        title=say(LABELLED, label=subject, value=headline[0].lower() + headline[1:]),
        subject=subject,
        headline=headline,
        sections=report.sections,
        made_with=say("Made with nhlp-geo {version}.", version=__version__),
        reference=say(_ADAPTED if "access" in report.writer.objectives else _MODEL),
    )
