"""The report on a utility fitted to moves."""

import math
from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd
from geopandas import GeoSeries

from nhlp_geo.locale import tr
from nhlp_geo.outputs.headline_figures import KeyFigure, data_credits
from nhlp_geo.outputs.report import _TEMPLATES
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.report.fit_figures import errors_map, trips_chart
from nhlp_geo.outputs.tables.tabular import Column
from nhlp_geo.outputs.wording import LABELLED, Wording, is_number
from nhlp_geo.version import __version__

MODELS = {
    "fitted": tr("This fit"),
    "fitted_without_home": tr("This fit, with no bonus for the home commune"),
    "gravity": tr("Gravity: households / (1 + trip)²"),
    "households": tr("Households alone"),
    "zscore": tr("The paper’s z-scores"),
}
_QUARTERS = {
    "NE": tr("North-east"), "NW": tr("North-west"), "SE": tr("South-east"), "SW": tr("South-west"),
}  # fmt: skip
_TWICE, _FURTHER = math.log(2), math.log((1 + 20) / (1 + 10))
#: Each term's name; a change in it; and what that does to the moves, with a field for the factor.
_TERMS = {
    "decay": (
        tr("Distance decay"),
        -_FURTHER,
        tr("A place 20 {unit} away draws {factor} times as many people as one 10 {unit} away."),
    ),
    "price_sensitivity": (
        tr("Price sensitivity"),
        -math.log(1.5),
        tr("A price 50 % above that of their own commune draws {factor} times as many people."),
    ),
    "size": (
        tr("Size of the commune"),
        _TWICE,
        tr("A commune with twice the households draws {factor} times as many people."),
    ),
    "home": (
        tr("Home commune"),
        1,
        tr("People’s own commune draws {factor} times what its nearness and size explain."),
    ),
    "size_by_trip": (
        tr("Size, by length of trip"),
        _TWICE * _FURTHER,
        tr("From 10 to 20 {unit}, the lead of a commune twice as large is multiplied by {factor}."),
    ),
    "homes_nearer": (
        tr("Homes on the way"),
        -_TWICE,
        tr("A place with twice as many homes lying nearer draws {factor} times as many people."),
    ),
    "density": (
        tr("Density"),
        _TWICE,
        tr("A commune twice as dense, of the same size, draws {factor} times as many people."),
    ),
    "long_trip": (
        tr("Long trips"),
        _TWICE,
        tr("A move of 200 {unit} is {factor} times as common as the decay alone would have it."),
    ),
}
TERM_NAMES = {term: name for term, (name, _, _) in _TERMS.items()}
_OWN_TERM = tr("Each unit more in this column draws {factor} times as many people.")
_FOR_COMMUNES = frozenset(_TERMS) - {"decay", "price_sensitivity"}
_MOST_ERRORS = 10


def fit_html(
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    shift: float | None,
    outlines: GeoSeries | None,
    *,
    lang: str,
) -> str:
    """Write a self-contained page on a `Fit`'s tables. `outlines` go by code, for the map."""
    report = Report({}, {}, lang)
    say = report.words
    if warnings := say.recorded("warnings", summary):
        report.section("warnings", tr("Warnings"))
        report.bullets("", warnings)
    _validation(report, tables["validation"], summary)
    _coefficients(report, tables["coefficients"], summary)
    report.section("trips", tr("How far people move"))
    report.add("map", name="trips", drawing=trips_chart(tables["trips"], summary["unit"], say))
    if len(tables["communes"]):
        _errors(report, tables["communes"], outlines)
    _areas(report, tables["areas"], shift)
    _sources(report, summary)
    share = say.percent(tables["validation"]["share_predicted"]["fitted"])
    subject, head = say("Where people move"), say("The fit predicts {share} of moves", share=share)
    return _TEMPLATES.get_template("report.html").render(
        lang=lang,
        title=say(LABELLED, label=subject, value=head[0].lower() + head[1:]),
        subject=subject,
        headline=head,
        sections=report.sections,
        warnings="",
        made_with=say("Made with nhlp-geo {version}.", version=__version__),
        reference="",
    )


def _validation(report: Report, table: pd.DataFrame, summary: Mapping[str, Any]) -> None:
    say, unit, own = report.words, summary["unit"], table.loc["fitted"]
    report.section("validation", tr("How well it predicts"))
    observed = say("observed: {trip}", trip=say.distance(own["observed_mean_trip"], unit))
    gravity = say("gravity: {share}", share=say.percent(table["share_predicted"]["gravity"]))
    communes = say("between {count} communes", count=say.number(summary["communes"]))
    figures = [
        KeyFigure(say("Moves a year"), say.number(summary["moves"]), communes),
        KeyFigure(say("Moves predicted"), say.percent(own["share_predicted"]), gravity),
        KeyFigure(say("Mean trip"), say.distance(own["mean_trip"], unit), observed),
    ]
    report.add("tiles", figures=figures)
    report.paragraph()
    report.say(
        "Given how many people leave each commune, this is the share that a model sends to the "
        "right one. No model reaches 100 %, since the moves are a sample."
    )
    if summary["left_out"] == "departements":
        report.say("Each département is predicted from a fit that has not seen its movers.")
    else:
        report.say("Each commune is predicted from a fit that has not seen its movers.")
    if not summary["within_communes"]:
        report.say("Only moves between communes count here, and they are the hardest to predict.")
    shown = table.loc[[name for name in MODELS if name in table.index]]
    columns = [
        Column(say("Model"), "text", [say(MODELS[name]) for name in shown.index]),
        Column(say("Mean trip"), unit, shown["mean_trip"].tolist()),
        Column(say("Moves predicted"), "share", shown["share_predicted"].tolist()),
    ]
    report.columns(columns, bars=shown["share_predicted"].tolist())


def _coefficients(report: Report, table: pd.DataFrame, summary: Mapping[str, Any]) -> None:
    say = report.words
    report.section("coefficients", tr("What draws people"))
    report.say("Each sentence holds with all else equal. The margin is two standard errors.")
    own = table.index.isin(list(_FOR_COMMUNES))
    for title, rows in (
        (tr("Terms that plans use"), table[~own]),
        (tr("Terms that describe communes, and that plans leave out"), table[own]),
    ):
        if cells := list(_in_words(rows, summary["unit"], say)):
            names, values, margins, meanings = map(list, zip(*cells, strict=True))
            columns = [
                Column(say("Term"), "text", names),
                Column(say("Coefficient"), "score", values),
                Column(say("Margin"), "score", margins),
                Column(say("Meaning"), "text", meanings),
            ]
            report.columns(columns, title=title, most=len(names))
    report.paragraph()
    report.say(
        "The price term is weak and unstable: moves do not tell what each household can pay, and "
        "the census counts tenants too. If you know your buyers better, state "
        "`price_sensitivity`."
    )


def _in_words(table: pd.DataFrame, unit: str, say: Wording) -> Iterator[tuple[str, ...]]:
    for term, value, error in table[["estimate", "std_error"]].itertuples():
        name, change, sentence = _TERMS.get(term, (None, 1, _OWN_TERM))
        factor = math.exp(min(value * change, 50))
        # A column in small units, such as metres, has a factor close to 1 and a tiny coefficient.
        digits = max(2, 1 - math.floor(math.log10(abs(value)))) if value and not name else 2
        meaning = say(sentence, factor=say.number(factor, digits), unit=unit)
        if abs(value) < 2 * error:
            meaning += " " + say("These moves do not tell it from no effect.")
        margin = "± " + say.number(2 * error, digits) if is_number(error) else say("held fixed")
        yield say(name) if name else term, say.number(value, digits), margin, meaning


def _errors(report: Report, communes: pd.DataFrame, outlines: GeoSeries | None) -> None:
    say = report.words
    report.section("errors", tr("Where the model errs"))
    report.say(
        "A commune that draws more people than predicted has something that the model does not "
        "see, such as new dwellings, a station or a university. A column of yours can be fitted "
        "with `terms`."
    )
    if outlines is not None:
        report.add("map", name="errors", drawing=errors_map(communes, outlines, say))
    gap = (communes["arrivals"] - communes["predicted_arrivals"]).abs()
    worst = communes.loc[gap.nlargest(_MOST_ERRORS).index]
    columns = [
        Column(say("Commune"), "text", worst["name"].tolist()),
        Column(say("Arrivals observed"), "count", worst["arrivals"].tolist()),
        Column(say("Arrivals predicted"), "count", worst["predicted_arrivals"].tolist()),
    ]
    report.columns(columns, title=tr("The largest gaps"))


def _areas(report: Report, areas: pd.DataFrame, shift: float | None) -> None:
    say = report.words
    report.section("areas", tr("How it varies from place to place"))
    if shift is None:
        report.say("Too few areas could be fitted on their own to suggest a `shift`.")
    else:
        report.say(
            "Fitted on their own, nine areas in ten have a decay within {share} of the whole’s. "
            "For a plan that allows for this, take `uncertainty=preference` and set `shift` to "
            "{shift}.",
            shift=say.number(shift, 2),
            share=say.percent(shift),
        )
    names = [say(_QUARTERS[name]) if name in _QUARTERS else name for name in areas.index]
    columns = [
        Column(say("Département or quarter"), "text", names),
        Column(say("Moves a year"), "count", areas["moves"].tolist()),
        Column(say("Predicted by this fit"), "share", areas["fitted"].tolist()),
        Column(say("Predicted by gravity"), "share", areas["gravity"].tolist()),
        *(
            Column(say(TERM_NAMES[term]), "score", [say.number(each, 2) for each in areas[term]])
            for term in ("decay", "price_sensitivity")
        ),
    ]
    report.columns(columns, most=len(areas))


def _sources(report: Report, summary: Mapping[str, Any]) -> None:
    say = report.words
    report.section("sources", tr("Data, estimates and method"))
    report.say(
        "The model is a conditional logit, fitted by maximum likelihood. Its standard errors are "
        "clustered by origin."
    )
    report.bullets(tr("Assumptions and estimates"), say.recorded("notes", summary))
    rows = [
        (say.term("source", file["role"]), PureWindowsPath(file["path"]).name, file["sha256"][:12])
        for file in summary["inputs"]
    ]
    files = pd.DataFrame(rows, columns=["source_role", "path", "sha256"]).drop_duplicates()
    report.table("", files, title=tr("Files read"), most=len(files))
    if publishers := data_credits([summary], say):
        report.paragraph(publishers, small=True)
