"""The style of a plan's sites in QGIS."""

import math
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.content import MapContent
from nhlp_geo.outputs.maps.marks import READABLE_SITES, site_label
from nhlp_geo.outputs.maps.qgis import qml
from nhlp_geo.outputs.maps.qgis.fields import class_keys
from nhlp_geo.outputs.maps.qgis.placing import anchor, by_area, placed
from nhlp_geo.outputs.maps.qgis.qml import Rule, Shape, Style, Symbol, colour, literal
from nhlp_geo.outputs.wording import Wording

_WHITE = colour("#ffffff")
#: Beyond this many communes, a dot in each would hide the choropleth.
_MOST_DOTS = 200
#: The least and the greatest size of a chosen site's symbol, in mm.
_SIZES = (3.5, 10.0)
#: The scale beyond which labels are brief.
_AFAR = 60_000


def sites_style(
    sites: GeoDataFrame, shape: Shape, content: MapContent, chosen: pd.DataFrame, say: Wording
) -> Style:
    """Draw the chosen sites by size, with labels, and the others by their role or pressure.

    `chosen` are the content's, with their `colour`, and their `id` as an expression.
    """
    plots = shape == "polygon" and not content.places["is_source"][content.sites["place"]].all()

    def drawn(marker: Symbol, ink: str, width: float = 0.2) -> Symbol:
        if not plots:
            return placed(marker, sites, shape)
        rim = colour(ink if width > 0.2 else palette.MUTED)
        return qml.outlined(marker, anchor(sites, shape), qml.fill(colour(ink, 0.55), rim, width))

    largest = float(chosen["dwellings"].max())
    sized = by_area("dwellings", largest, _SIZES)
    rules = []
    for site in chosen[:READABLE_SITES].itertuples():
        # In the legend every site is small enough for one line.
        size = 3 + 2 * math.sqrt(site.dwellings / (largest or 1))
        symbol = drawn(qml.marker(colour(site.colour), _WHITE, size, sized=sized), site.colour, 0.6)
        name = ", ".join(filter(None, [site.name, site.where]))
        rules.append(Rule(f"{name} ({say.dwellings(site.dwellings)})", f'"id" = {site.id}', symbol))
    if smaller := ", ".join(chosen["id"][READABLE_SITES:]):
        marker = qml.marker(colour(palette.SPARE_SITE), _WHITE, 3, sized=sized)
        symbol = drawn(marker, palette.SPARE_SITE, 0.6)
        rules.append(Rule(say("Smaller sites"), f'"id" IN ({smaller})', symbol))
    passed_over = 'NOT "selected"'
    if "role" in sites:
        passed_over += """ AND coalesce("role", '') NOT IN ('competitor', 'excluded')"""
        for role, form, size in (("competitor", "diamond", 4), ("excluded", "cross2", 1.6)):
            if (sites["role"] == role).any():
                marker = qml.marker(
                    colour(palette.COMPETITOR), colour(palette.MUTED), size, form=form
                )
                symbol = drawn(marker, palette.COMPETITOR)
                rules.append(Rule(say.term("role", role), f"\"role\" = '{role}'", symbol))
    if (content.sites["role"] == "no_room").any():
        symbol = drawn(qml.marker(_WHITE, colour(palette.MUTED), 1.6, form="cross"), palette.LAND)
        rules.append(Rule(say.term("role", "no_room"), f'{passed_over} AND "capacity" < 1', symbol))
        passed_over += ' AND coalesce("capacity", 1) >= 1'
    if classes := palette.classes(content.sites["pressure"], "pressure"):
        for key, test, code in class_keys("pressure", classes, say, gaps=False):
            symbol = drawn(qml.marker(colour(code), colour(palette.MUTED), 2), code)
            label = say("Not chosen, pressure {range}", range=key)
            rules.append(Rule(label, f"{passed_over} AND {test}", symbol))
    else:
        dot = qml.marker(colour(palette.SPARE_SITE), _WHITE, 1.3, form="square")
        shown = plots or shape == "point" or len(sites) <= _MOST_DOTS
        rules.append(Rule(say("Not chosen"), passed_over, drawn(dot, palette.LAND), shown))
    cases = " ".join(f'WHEN "id" = {s.id} THEN {_label(s, say)}' for s in chosen.itertuples())
    text = f'if("selected", CASE {cases} END, NULL)'
    labels = qml.Labels(
        text, anchor(sites, shape), f"{sized} / 2 + 0.3", len(chosen) <= READABLE_SITES
    )
    order = 'if("selected", "dwellings", NULL)'
    return Style("sites", "sites", say("Sites"), shape, rules, largest_first=order, labels=labels)


def _label(site: Any, say: Wording) -> str:
    """Return an expression for a label. From afar, a plot's commune says more than its name."""
    full = literal("\n".join(site_label(site, say, counted=True)))
    if not site.where:
        return full
    brief = literal(f"{site.where}\n{say.dwellings(site.dwellings)}")
    return f"if(@map_scale > {_AFAR}, {brief}, {full})"
