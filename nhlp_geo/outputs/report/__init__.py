"""The report: one page with no script, to be read or printed."""

from collections.abc import Mapping
from functools import cache

import jinja2
from pandas import DataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.report.plan import PlanSections
from nhlp_geo.outputs.report.sources import closing_sections
from nhlp_geo.outputs.report.stress import stress_sections
from nhlp_geo.outputs.report.sweep import sweep_sections
from nhlp_geo.outputs.report.what_if import what_if_sections
from nhlp_geo.outputs.tables.tabular import TableWriter
from nhlp_geo.outputs.view import PlanView, Summary
from nhlp_geo.outputs.wording import LABELLED, Wording
from nhlp_geo.version import __version__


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
    say = Wording(lang)
    writer = TableWriter.of(plans, say)
    records = [view.summary for view in plans.values()] + ([record] if record else [])
    first = PlanSections(plans, tables, writer) if plans else None
    own, tested = first.sections() if first else [], list(stress_sections(tables, writer))
    opening = [*own, *tested]
    if tested and record is not None:
        headline, opening = (
            say.plural(
                "Stress test of {count} plan", "Stress test of {count} plans", len(tables["stress"])
            ),
            [*tested, *own],
        )
    elif plans:
        headline = headline_figures.headline(records[0], say)
    elif "sweep" in tables:
        headline = say.plural(
            "{count} case studied", "{count} cases compared", len(tables["sweep"])
        )
        writer = writer.for_sweep(tables["sweep"])
    else:
        raise InputError("There is nothing to report. Give a plan or a sweep.")
    sections = [
        *opening,
        *what_if_sections(tables, writer, first.content.sites if first else None),
        *sweep_sections(tables, writer),
        *closing_sections(plans, records, writer),
    ]
    subject, count = say("Where to build"), len(say.recorded("warnings", *records))
    see_warnings = say.plural(
        "{count} warning about the data: see the end of this report.",
        "{count} warnings about the data: see the end of this report.",
        count,
    )
    return _template().render(
        lang=lang,
        title=say(LABELLED, label=subject, value=headline[0].lower() + headline[1:]),
        subject=subject,
        headline=headline,
        sections=sections,
        warnings=count and see_warnings,
        made_with=say("Made with nhlp-geo {version}.", version=__version__),
        reference=say(
            "Model: J. C. Espinoza Garcia and L. Alfandari, “Robust location of new housing "
            "developments using a choice model”, ESSEC working paper 1521, 2015."
        ),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
