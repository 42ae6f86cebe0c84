"""What a plan's summary comes to, in the words and figures that the map and the report share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nhlp_geo.locale import tr
from nhlp_geo.outputs.units import mean_trip, unit_of
from nhlp_geo.outputs.view import Summary, is_allocation, option
from nhlp_geo.outputs.wording import Wording, is_number

_STOPPED = {
    "time_limit": tr("The search reached its time limit."),
    "gap": tr("The search stopped once it was as close as asked."),
    "interrupt": tr("The search was interrupted."),
    "tolerance": tr("The solver’s precision fell short of a proof."),
}
#: For a choice of sites, then for an allocation: proved, proved at worst, with no bound, with one.
_VERDICTS = (
    (
        tr("No other choice of sites scores higher under these rules and assumptions."),
        tr(
            "No other choice of sites scores higher in its worst case, under these rules and "
            "assumptions."
        ),
        tr("Another choice of sites might score higher, by how much is not known."),
        tr("Another choice of sites might score up to {gap} higher."),
    ),
    (
        tr("No other plan puts more homes within reach under these rules and assumptions."),
        tr(
            "No other plan puts more homes within reach in its worst case, under these rules and "
            "assumptions."
        ),
        tr("Another plan might put more homes within reach, how many more is not known."),
        tr("Another plan might put up to {gap} more homes within reach."),
    ),
)
ACCESS = tr(
    "“Homes within reach” counts the homes on offer as a buyer sees them: each counts for less the "
    "farther it is, and the less its price suits. It serves to compare plans and places."
)
PRESSURE = tr("Pressure is a site’s would-be buyers per dwelling, 1 being the average.")


class KeyFigure(NamedTuple):
    """A figure worth a tile of its own."""

    label: str
    value: str
    remark: str


def headline(summary: Summary, say: Wording) -> str:
    """Say how much is built, and on how many sites."""
    dwellings, sites = say.dwellings(summary["dwellings"]), say.sites(len(summary["selected"]))
    return say("{dwellings} on {sites}", dwellings=dwellings, sites=sites)


def verdict(summary: Summary, say: Wording) -> str:
    """Say whether the plan is proved best and, if it is not, how far off it may be."""
    proved, robust, unknown, within = _VERDICTS[is_allocation(summary)]
    if summary["status"] == "optimal":
        return say(robust if option(summary, "uncertainty") else proved)
    gap = summary.get("gap")
    doubt = say(within, gap=say.percent(gap)) if is_number(gap) else say(unknown)
    reason = _STOPPED.get(summary.get("stopped_by", ""))
    return f"{doubt} {say(reason)}" if reason else doubt


def robustness(summary: Summary, say: Wording) -> str:
    """Say which errors in the forecast the plan was chosen to withstand, and at what cost."""
    if not is_number(price := summary.get("price_of_robustness")):
        return _allowance(summary, say)
    cost = say(
        "If the forecast holds, that caution lowers {score} by {price}.",
        score=say.term("score_noun", option(summary, "objective") or "satisfaction"),
        price=say.percent(price),
    )
    return f"{_allowance(summary, say)} {cost}"


def _allowance(summary: Summary, say: Wording) -> str:
    kind, gamma = option(summary, "uncertainty"), option(summary, "gamma")
    if not kind or not gamma:
        return say("The plan takes the forecast of buyers and their preferences as exact.")
    if kind == "demand":
        return say.plural(
            "The plan allows for {count} group of buyers being larger or smaller than forecast, "
            "by {deviation}.",
            "The plan allows for up to {count} groups of buyers being larger or smaller than "
            "forecast, by {deviation}.",
            gamma,
            deviation=margin(option(summary, "deviation"), say),
        )
    if isinstance(gamma, Mapping):
        each = {name: say.plain(gamma.get(name, 0)) for name in ("distance", "price")}
        return say(
            "The plan allows for some groups of buyers caring more than assumed about distance "
            "(up to {distance}) or about price (up to {price}).",
            **each,
        )
    return say.plural(
        "The plan allows for {count} group of buyers caring more about distance, or about price, "
        "than assumed.",
        "The plan allows for up to {count} groups of buyers caring more about distance, or about "
        "price, than assumed.",
        gamma,
    )


def margin(deviation: Any, say: Wording) -> str:
    """Word how far demand may stray, given one fraction or one per source."""
    values = np.ravel(list(deviation.values()) if isinstance(deviation, Mapping) else deviation)
    most = say.percent(values.max())
    if values.min() == values.max():
        return say("{most} at most", most=most)
    return say("a margin of its own ({most} at most)", most=most)


def key_figures(summary: Summary, say: Wording) -> list[KeyFigure]:
    """Pick what a reader should see first. A worst case is always named as one."""
    budget, unit = summary.get("budget"), unit_of(summary)

    def spending(label: str, value: float, remark: str) -> KeyFigure:
        if not budget:
            return KeyFigure(label, say.euros(value), say("no budget set"))
        share = say(remark, share=say.percent(value / budget), budget=say.euros(budget))
        return KeyFigure(label, say.euros(value), share)

    of_budget, of_sum = tr("{share} of the budget"), tr("{share} of the {budget} budget")
    if allocation := is_allocation(summary):  # It builds whoever comes: spending has no worst case.
        figures = [_access(summary, say), spending(say("Spending"), summary["spending"], of_sum)]
    else:
        figures = [spending(say("Spending as forecast"), summary["nominal_spending"], of_budget)]
        if option(summary, "uncertainty"):
            figures.append(spending(say("Spending at worst"), summary["spending"], of_sum))
        elif budget:
            figures.append(KeyFigure(say("Budget"), say.euros(budget), ""))
    distance = say.distance(summary["mean_distance"], unit)
    figures.append(KeyFigure(mean_trip(unit, say), distance, say("from today’s home")))
    gap = summary.get("price_gap")
    gap = say("{gap} mean gap to purchasing power", gap=say.percent(gap)) if is_number(gap) else ""
    figures.append(KeyFigure(say("Mean price"), say.price(summary["mean_price"]), gap))
    if is_number(price := summary.get("price_of_robustness")):
        lost = say("lost if the forecast holds")
        figures.append(KeyFigure(say("Price of robustness"), say.percent(price), lost))
    # Competitors take the rest.
    if not allocation and summary["dwellings"] < summary["buyers"] * (1 - 1e-6):
        share = say.percent(summary["dwellings"] / summary["buyers"])
        among = say("of {buyers} buyers", buyers=say.number(summary["buyers"]))
        figures.append(KeyFigure(say("Share of sales"), share, among))
    return figures


def _access(summary: Summary, say: Wording) -> KeyFigure:
    remark = say("for the average buyer")
    if option(summary, "uncertainty"):
        worst = say.access(math.exp(summary["objective"]))
        remark = say("as forecast; {worst} at worst", worst=worst)
    forecast = say.access(math.exp(summary["nominal_objective"]))
    return KeyFigure(say("Homes within reach"), forecast, remark)


def data_credits(summaries: Iterable[Summary], say: Wording) -> str:
    """Credit the publishers that the plans' records name. Empty if they name none."""
    found: list[str] = []
    for summary in summaries:
        # A summary of 0.1.0 lists none, and proves only where downloaded roads came from.
        found += summary.get(
            "credits", ["OpenStreetMap"] * (option(summary, "roads") == "download")
        )
    names = ", ".join(say.term("publisher", name) for name in dict.fromkeys(found))
    return names and say("Data: {sources}", sources=names)
