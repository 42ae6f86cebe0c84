"""The report's sections on its first plan: the question, the answer, the map and the sites."""

from nhlp_geo.locale import tr
from nhlp_geo.outputs.choice_model import utility_kind
from nhlp_geo.outputs.headline_figures import ACCESS, PRESSURE, key_figures, robustness, verdict
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.maps.marks import COMPETITOR_MARK
from nhlp_geo.outputs.maps.print import lay_out
from nhlp_geo.outputs.maps.print.svg import svg
from nhlp_geo.outputs.report import allocation
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.tables.plan_tables import segments_table, sites_table
from nhlp_geo.outputs.view import PlanView, option
from nhlp_geo.outputs.wording import LABELLED

_MAP_SIZES = {"wide": (720, 620), "narrow": (350, 400)}
#: By whether the number of sites is free, and whether spending is.
_LIMITS = {
    (False, False): tr(
        "We may open up to {sites} out of {candidates}, within a budget of {budget}."
    ),
    (False, True): tr("We may open up to {sites} out of {candidates}, with no limit on spending."),
    (True, False): tr("We may build on any of {candidates} sites, within a budget of {budget}."),
    (True, True): tr("We may build on any of {candidates} sites, with no limit on spending."),
}


def write(report: Report) -> None:
    """Describe the first plan, if there is one."""
    for label in list(report.plans)[:1]:
        content = report.contents[label]
        own = allocation.totals, allocation.left_out, _segments, allocation.served_worst
        served = own if content.allocation else (_segments,)
        for section in (_question, _answer, _map, _sites, *served):
            section(report, report.plans[label], content)


def _question(report: Report, view: PlanView, content: MapContent) -> None:
    say, summary, sites = report.words, view.summary, content.sites
    report.section("question", tr("The question"))
    count = content.places["is_source"].sum()
    places = say.plural("{count} place", "{count} places", count)
    # Only demand that is made from communes has their households.
    if "taxed_share" in view.demand:
        places = say.plural("{count} commune", "{count} communes", count)
    aim = tr("Where should we build to suit {buyers} buyers from {places} as well as possible?")
    if report.writer.objective == "sales":
        aim = tr("Where should we build to win the most of {buyers} buyers from {places}?")
    if content.allocation:
        aim = tr(
            "Where should we build {dwellings}, to put the most homes within reach of {buyers} "
            "buyers from {places}?"
        )
    dwellings = say.dwellings(summary["dwellings"])
    report.say(aim, buyers=say.number(summary["buyers"]), places=places, dwellings=dwellings)
    budget = summary.get("budget")
    limits = _LIMITS[not option(summary, "max_sites"), budget is None]
    count = int(sites["role"].isin(["candidate", "required"]).sum())
    most = say.sites(min(option(summary, "max_sites") or count, count))
    report.say(limits, sites=most, candidates=say.number(count), budget=say.euros(budget))
    if required := sites.loc[sites["role"] == "required", "title"].tolist():
        count, names = len(required), say.listing(required)
        report.plural(
            "{names} must be one of them.", "{names} must be among them.", count, names=names
        )
    if count := len(summary.get("quotas") or ()):
        report.plural("{count} quota applies.", "{count} quotas apply.", count)
    if utility_kind(summary) == "table" or option(summary, "price_sensitivity") == 0:
        report.say("Buyers are not assigned to a site: they choose, by the utility given below.")
    else:
        report.say(
            "Buyers are not assigned to a site: they choose, and favour those near their home and "
            "priced near what they can pay."
        )
    if count := len(content.competitors):
        report.plural(
            "Buyers may also choose a competitor’s site.",
            "Buyers may also choose one of {count} competitors’ sites.",
            count,
        )


def _answer(report: Report, view: PlanView, content: MapContent) -> None:
    say, summary, chosen = report.words, view.summary, content.chosen
    title = tr("The answer")
    if len(report.plans) > 1:
        title = LABELLED.fill(label=title, value=say.term("label", next(iter(report.plans))))
    report.section("answer", title)
    where = chosen["where"].where(chosen["where"] != "", chosen["name"])
    report.say("The plan builds in {names}.", names=say.listing(dict.fromkeys(where)))
    if len(chosen) > 1 and summary["dwellings"] > 0:
        name, most = chosen.iloc[0][["title", "dwellings"]]
        size = {"dwellings": say.dwellings(most), "share": say.percent(most / summary["dwellings"])}
        report.say(
            "{name} is the largest, with {dwellings} ({share} of the total).", name=name, **size
        )
    if len(content.competitors) and not content.allocation:
        share = say.percent(summary["dwellings"] / summary["buyers"])
        report.say("We sell to {share} of the buyers; the rest choose a competitor.", share=share)
        if report.writer.objective != "sales":
            report.say(
                "The sites are chosen for the satisfaction of all buyers, not for our share of "
                "sales."
            )
    report.sentences.append(robustness(summary, say))
    status, text = summary["status"], verdict(summary, say)
    report.add("verdict", status=status, label=say.term("status", status), text=text)
    report.add("tiles", figures=key_figures(summary, say))
    if content.allocation:
        report.paragraph(say(ACCESS), small=True)


def _map(report: Report, view: PlanView, content: MapContent) -> None:
    say = report.words
    report.section("map", "")
    for name, size in _MAP_SIZES.items():
        layout = lay_out(view, content, report.marks, say, size=size)
        report.add(
            "map", name=name, drawing=svg(layout, title=say("Map of the chosen sites"), name=name)
        )


def _sites(report: Report, _: PlanView, content: MapContent) -> None:
    report.section("sites", tr("The sites"))
    listed, chosen = sites_table(content), content.chosen
    sites = listed.loc[content.opened.index].replace({"role": {"candidate": "chosen"}})
    marks = [report.marks[key] for key in chosen["key"]]
    marks += [COMPETITOR_MARK] * len(content.competitors)
    role = "" if (sites["role"] == "chosen").all() else "role"
    keys = f"name commune {role} dwellings capacity pressure share price spending mean_distance"
    report.table("sites", sites, keys, marks=marks, most=100)
    report.paragraph(small=True)
    if content.allocation:
        report.say(PRESSURE)
    elif listed["capacity"].notna().any():
        report.say(
            "Buyers are not redirected when a site is full: a plan that would draw more buyers to "
            "a site than its capacity is ruled out."
        )
    if guessed := chosen.loc[chosen["price_estimated"], "title"].tolist():
        report.plural(
            "The price of {names} is an estimate, not a published figure.",
            "The prices of {names} are estimates, not published figures.",
            len(guessed),
            names=report.words.listing(guessed),
        )


def _segments(report: Report, view: PlanView, content: MapContent) -> None:
    report.section("segments", tr("Who is served, and how well"))
    report.table("segments", segments_table(view, content))
    report.paragraph(small=True)
    report.say(
        "The price gap is how far the price paid lies from purchasing power, above or below."
    )
    if len(content.competitors):
        report.say("Buyers’ mean distances and prices include those who choose a competitor.")
