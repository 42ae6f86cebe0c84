"""What a plan's summary comes to, in the words and figures that the map and the report share."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from nhlp_geo.outputs.wording import Wording, is_number

Summary = Mapping[str, Any]

#: Publishers to credit, by what gives their data away in a file's name or in the plan's notes.
_PUBLISHERS = {
    "INSEE": r"filo(sofi|\d{4})|insee",
    "DGFiP (DVF)": r"dvf|valeurs.?fonci",
    "IGN": r"\bign\b|admin.?express",
    "GeoNames (CC BY)": r"geonames",
    "Espinoza Garcia & Alfandari": r"alfandari",
    "osm": r"openstreetmap|overpass|\.osm\b|\.pbf\b|roads=download",
}


class KeyFigure(NamedTuple):
    """A figure worth a tile of its own."""

    label: str
    value: str
    remark: str


def option(summary: Summary, name: str) -> Any:
    """Return an option of the study, or None where it was not used."""
    return (summary.get("options") or {}).get(name)


def headline(summary: Summary, say: Wording) -> str:
    """Say how much is built, and on how many sites."""
    return say(
        "plan.headline",
        dwellings=say("unit.dwellings", count=round(summary["dwellings"])),
        sites=say("unit.sites", count=len(summary["selected"])),
    )


def verdict(summary: Summary, say: Wording) -> str:
    """Say whether the plan is proved best and, if it is not, how far off it may be."""
    if summary["status"] == "optimal":
        return say("plan.proved_robust" if option(summary, "uncertainty") else "plan.proved")
    gap = summary.get("gap")
    doubt = say("plan.bounded", gap=say.percent(gap)) if is_number(gap) else say("plan.unbounded")
    reason = f"stopped.{summary.get('stopped_by')}"
    return f"{doubt} {say(reason)}" if reason in say else doubt


def guard(summary: Summary, say: Wording) -> str:
    """Say which errors in the forecast the plan was chosen to withstand."""
    kind, gamma = option(summary, "uncertainty"), option(summary, "gamma")
    if not kind or not gamma:
        return say("plan.forecast")
    if kind == "demand":
        return say("plan.guard_demand", gamma, deviation=margin(option(summary, "deviation"), say))
    if isinstance(gamma, Mapping):
        each = {name: say.plain(gamma.get(name, 0)) for name in ("distance", "price")}
        return say("plan.guard_each", None, **each)
    return say("plan.guard_preference", gamma)


def margin(deviation: Any, say: Wording) -> str:
    """Word how far demand may stray, given one fraction or one per source."""
    values = np.ravel(list(deviation.values()) if isinstance(deviation, Mapping) else deviation)
    key = "plan.deviation" if values.min() == values.max() else "plan.deviations"
    return say(key, most=say.percent(values.max()))


def key_figures(summary: Summary, say: Wording) -> list[KeyFigure]:
    """Pick what a reader should see first. A worst case is always named as one."""
    budget, unit = summary.get("budget"), summary["unit"]

    def spending(label: str, value: float, remark: str = "plan.of_budget") -> KeyFigure:
        if not budget:
            return KeyFigure(say(label), say.euros(value), say("plan.no_budget"))
        share = say(remark, share=say.percent(value / budget), budget=say.euros(budget))
        return KeyFigure(say(label), say.euros(value), share)

    figures = [spending("plan.spending", summary["nominal_spending"])]
    if option(summary, "uncertainty"):
        figures.append(spending("plan.worst_spending", summary["spending"], "plan.of_sum"))
    elif budget:
        figures.append(KeyFigure(say("plan.budget"), say.euros(budget), ""))
    distance = say.distance(summary["mean_distance"], unit)
    figures.append(KeyFigure(say(f"plan.mean_{unit}"), distance, say("plan.from_home")))
    gap = say("plan.price_gap", gap=say.percent(summary["price_gap"]))
    figures.append(KeyFigure(say("plan.mean_price"), say.price(summary["mean_price"]), gap))
    if has_rivals(summary):
        share = say.percent(summary["dwellings"] / summary["buyers"])
        among = say("plan.of_buyers", buyers=say.number(summary["buyers"]))
        figures.append(KeyFigure(say("score.sales"), share, among))
    return figures


def has_rivals(summary: Summary) -> bool:
    """Tell whether competitors take some of the buyers."""
    return bool(summary["dwellings"] < summary["buyers"] * (1 - 1e-6))


def file_name(path: str) -> str:
    """Return a file's name without its folders, whichever system wrote the path."""
    return PureWindowsPath(path).name


def data_credits(summaries: Iterable[Summary], say: Wording) -> str:
    """Credit the publishers that the plans' record names. Empty if it names none."""
    clues = []
    for summary in summaries:
        clues += [file_name(entry["path"]) for entry in summary.get("inputs") or ()]
        clues += [*(summary.get("notes") or ()), f"roads={option(summary, 'roads')}"]
    record = "\n".join(clues).lower()
    found = [name for name, clue in _PUBLISHERS.items() if re.search(clue, record)]
    names = [say("plan.osm") if name == "osm" else name for name in found]
    return say("plan.credits", sources=", ".join(names)) if names else ""
