"""The end of a report: warnings, estimates, method and files."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.report.blocks import Section, bullets, pick, remark, table
from nhlp_geo.outputs.tables.tabular import Reader
from nhlp_geo.outputs.view import PlanView


def recorded(records: Sequence[headline_figures.Summary], reader: Reader, kind: str) -> list[str]:
    """Gather the "warnings" or the "notes" of several records, each once."""
    texts = (text for record in records for text in reader.say.recorded(record, kind))
    return list(dict.fromkeys(texts))


def closing_sections(
    plans: Mapping[str, PlanView], records: Sequence[headline_figures.Summary], reader: Reader
) -> Iterator[Section]:
    """Yield what a reader needs in order to judge the figures."""
    say = reader.say
    if warnings := recorded(records, reader, "warnings"):
        yield Section("warnings", say("report.warnings"), [bullets("", warnings)])
    files = pd.DataFrame(
        (
            say.term("source", entry["role"]),
            headline_figures.file_name(entry["path"]),
            entry["sha256"][:12],
        )
        for record in records
        for entry in record.get("inputs") or ()
    )
    files = files.drop_duplicates().rename(
        columns=dict(enumerate(["source_role", "path", "sha256"]))
    )
    blocks = [
        bullets(say("report.notes"), recorded(records, reader, "notes")),
        bullets(say("report.method"), _method(plans, records, reader)),
        table(
            reader,
            pick(reader, "", files, "source_role path sha256"),
            title=say("report.files"),
            most=len(files),
        ),
        remark(headline_figures.data_credits(records, say)),
    ]
    yield Section("sources", say("report.sources"), blocks)


def _method(
    plans: Mapping[str, PlanView], records: Sequence[headline_figures.Summary], reader: Reader
) -> Iterator[str]:
    say = reader.say
    yield say("method.shares")
    if "sales" in reader.objectives:
        yield say("method.sales")
    for record in records[:1]:
        yield say(f"method.{headline_figures.option(record, 'utility') or 'zscore'}")
        if attributes := headline_figures.option(record, "attributes"):
            yield say("method.attributes", names=say.listing(attributes))
    for view in list(plans.values())[:1]:
        if "distance_weight" in view.demand:
            least, most = view.demand["distance_weight"].agg(["min", "max"])
            yield (
                say("method.weight", distance=say.percent(most), price=say.percent(1 - most))
                if least == most
                else say("method.weights", least=say.percent(least), most=say.percent(most))
            )
