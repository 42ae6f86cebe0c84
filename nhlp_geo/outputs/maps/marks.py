"""How each open site is told from the others: its number, its colour and its label."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nhlp_geo.locale import tr
from nhlp_geo.outputs.labels import shortened
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.palette import COMPETITOR, SITE_COLOURS, SPARE_SITE, ink_on
from nhlp_geo.outputs.wording import Wording

#: How many sites a map can number and name at once. Smaller ones are plain dots.
READABLE_SITES = 20
#: With more sites in view, labels are brief.
FULL_LABELS = 4
#: How many sites left out a map can show at once without hiding the ground.
READABLE_CANDIDATES = 400
THINNED = tr("Of the sites left out, only the {count} under most pressure are drawn.")


@dataclass(frozen=True)
class Mark:
    """How a site is drawn, the same in every plan and every output."""

    number: int | None
    colour: str

    @property
    def ink(self) -> str:
        """The colour of the number."""
        return ink_on(self.colour)


COMPETITOR_MARK = Mark(None, COMPETITOR)


def site_marks(contents: Iterable[MapContent]) -> Mapping[str, Mark]:
    """Give each chosen site a number, and a colour that no other site of its plans has."""
    plans = [list(content.chosen["key"]) for content in contents]
    marks: dict[str, Mark] = {}
    for key in dict.fromkeys(key for plan in plans for key in plan):
        beside = {marks[k].colour for plan in plans if key in plan for k in plan if k in marks}
        used = {mark.colour for mark in marks.values()}
        free = [colour for colour in SITE_COLOURS if colour not in beside]
        marks[key] = Mark(len(marks) + 1, min(free, key=used.__contains__, default=SPARE_SITE))
    return marks


def site_label(site: Any, say: Wording, *, counted: bool, brief: bool = False) -> list[str]:
    """Return the lines of a label for a row of `MapContent.sites`: a short name, then its commune.

    `counted` adds the dwellings. A `brief` label has one line, and names the commune if it can.
    """
    counted = counted and site.selected
    if brief:
        name = shortened(site.where or site.name, 32)
        return [f"{name} · {say.number(site.dwellings)}" if counted else name]
    below = [site.where, say.dwellings(site.dwellings) if counted else ""]
    lines = [shortened(site.name, 26 if site.where else 40), " · ".join(filter(None, below))]
    return list(filter(None, lines))
