"""The report: one page with no script, to be read or printed."""

from collections.abc import Mapping
from functools import cache

import jinja2
from pandas import DataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.report.sources import closing_sections, recorded
from nhlp_geo.outputs.report.story import Story
from nhlp_geo.outputs.report.stress import stress_sections
from nhlp_geo.outputs.report.sweep import sweep_sections
from nhlp_geo.outputs.report.what_if import what_if_sections
from nhlp_geo.outputs.tables.tabular import Reader
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording
from nhlp_geo.version import __version__

__all__ = ["report_html"]


def report_html(
    plans: Mapping[str, PlanView],
    tables: Mapping[str, DataFrame],
    *,
    lang: str = "en",
    record: headline_figures.Summary | None = None,
) -> str:
    """Write a self-contained report.

    Parameters
    ----------
    plans
        The plans by label. The report tells of the first, and compares the others with it.
    tables
        The results of what-if questions, a stress test or a sweep, by name.
    lang
        "en" or "fr", for the words and the numbers.
    record
        The inputs, warnings and notes of a study that is saved on its own. A stress test then
        opens the report.
    """
    say = Wording(lang)
    reader = Reader.of(plans, say)
    records = [view.summary for view in plans.values()] + ([record] if record else [])
    story = Story(plans, tables, reader) if plans else None
    told, tested = story.sections() if story else [], list(stress_sections(tables, reader))
    opening = [*told, *tested]
    if tested and record is not None:
        headline, opening = say("stress.headline", len(tables["stress"])), [*tested, *told]
    elif plans:
        headline = headline_figures.headline(records[0], say)
    elif "sweep" in tables:
        headline = say("sweep.headline", len(tables["sweep"]))
        reader = reader.for_sweep(tables["sweep"])
    else:
        raise InputError("There is nothing to report. Give a plan or a sweep.")
    sections = [
        *opening,
        *what_if_sections(tables, reader, story.scene.sites if story else None),
        *sweep_sections(tables, reader),
        *closing_sections(plans, records, reader),
    ]
    warnings = len(recorded(records, reader, "warnings"))
    return _template().render(
        say=say, headline=headline, sections=sections, warnings=warnings, version=__version__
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
