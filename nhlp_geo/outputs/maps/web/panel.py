"""What the panel beside the web map says of a plan, already worded."""

from collections.abc import Iterator
from typing import Any

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.choice_model import utility_sentences
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.maps.totals import totals_tables, worst_served
from nhlp_geo.outputs.units import mean_trip, unit_of
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording, is_number


def panel(label: str, view: PlanView, content: MapContent, say: Wording) -> dict[str, Any]:
    """Sum a plan up."""
    summary = view.summary
    robustness = headline_figures.robustness(summary, say)
    return {
        "label": say.term("label", label),
        "headline": headline_figures.headline(summary, say),
        "proved": summary["status"] == "optimal",
        "status": say.term("status", summary["status"]),
        "verdict": f"{headline_figures.verdict(summary, say)} {robustness}",
        "figures": [figure._asdict() for figure in headline_figures.key_figures(summary, say)],
        "unit": unit_of(summary),
        "distanceLabel": mean_trip(unit_of(summary), say),
        "warnings": say.recorded("warnings", summary),
        "allocation": content.allocation,
        "tables": [list(each) for each in _tables(view, content, say)]
        if content.allocation
        else [],
        "utility": " ".join(utility_sentences(summary, say)),
        "notes": say.recorded("notes", summary),
    }


def _tables(view: PlanView, content: MapContent, say: Wording) -> Iterator[tuple[str, list[Any]]]:
    """Yield the title and the rows of each of an allocation's small tables."""

    def against_quota(row: Any) -> str:
        limits = (("≥", row.min_dwellings), ("≤", row.max_dwellings))
        quota = ", ".join(f"{sign} {say.number(n)}" for sign, n in limits if is_number(n))
        return say.number(row.dwellings) + (quota and f" ({quota})")

    titles = say("Dwellings by commune"), say("Quotas")
    for title, table in zip(titles, totals_tables(view, content), strict=True):
        yield title, [[row[0], against_quota(row)] for row in table.itertuples(index=False)]
    for heading, places, most in worst_served(content):
        yield say(heading), [[r.place, say.access(r.access)] for r in places[:most].itertuples()]
