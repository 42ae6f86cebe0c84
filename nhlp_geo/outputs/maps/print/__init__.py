"""A plan as a still map, laid out once for the report and for Matplotlib."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.maps.content import DOMINANT_RATIO, READABLE_FLOWS, MapContent
from nhlp_geo.outputs.maps.extent import Extent, plan_extent, territory
from nhlp_geo.outputs.maps.marks import (
    FULL_LABELS,
    READABLE_CANDIDATES,
    READABLE_SITES,
    Mark,
    site_label,
)
from nhlp_geo.outputs.maps.print import legend
from nhlp_geo.outputs.maps.print.framing import Size, bent, framed, inset, rings
from nhlp_geo.outputs.maps.print.labels import Box, LabelPlacer
from nhlp_geo.outputs.maps.print.pieces import Area, Disc, Layout, Line, Piece, Points, Text
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

#: How far symbols shrink on a small map.
_SMALL = 0.7
_OUTLINE = "#46505b"
#: A plot this wide on the page is worth seeing, so its symbol stands aside.
_VISIBLE = 9


def lay_out(
    view: PlanView, content: MapContent, marks: Mapping[str, Mark], say: Wording, size: Size
) -> Layout:
    """Draw the plan within `size`, and a legend below.

    The ground shows prices under the main flows; for an allocation, access and pressure.
    """
    near, scale = plan_extent(content), min(1, max(_SMALL, min(size) / 520))
    drawn = _Layers(content, view.sites.crs, marks, size, scale, near)
    where: list[Piece] = []
    if near is not None:
        box, where = inset(content, drawn.frame, drawn.page)
        drawn.placer.taken.append(box)
    if content.allocation:
        ground = drawn.shades("access", say("Homes within reach"))
        plots, flows = drawn.shades("pressure", say("Pressure on the sites left out")), []
    else:
        ground = plots = drawn.shades("price", say("Price (€/m²)"))
        flows = drawn.flows(say)
    areas, dots = drawn.places(ground, plots)
    pieces = [*areas, *flows, *dots, *where, *drawn.sites(say), *drawn.place_names()]
    drawn.shown.remarks += (headline_figures.data_credits([view.summary], say),)
    key, bottom = legend.legend(drawn.shown, say, *drawn.page)
    pieces += legend.scale_bar(drawn.metres, say, drawn.page[1]) + key
    return Layout(size[0], bottom, drawn.frame, pieces)


def locator(
    content: MapContent,
    crs: CRS,
    marks: Mapping[str, Mark],
    say: Wording,
    size: Size,
    extent: Extent | None,
) -> Layout:
    """Draw the open sites alone on plain ground, for plans to be compared at a glance."""
    drawn = _Layers(content, crs, marks, size, _SMALL, extent)
    plain = [palette.LAND] * len(content.places)
    areas, dots = drawn.places(plain, plain)
    scale_bar = legend.scale_bar(drawn.metres, say, drawn.page[1])
    return Layout(*drawn.page, drawn.frame, [*areas, *dots, *drawn.sites(say), *scale_bar])


class _Layers:
    """Draws a plan within `size`, with symbols at `scale`, and keeps what the legend needs."""

    def __init__(
        self,
        content: MapContent,
        crs: CRS,
        marks: Mapping[str, Mark],
        size: Size,
        scale: float,
        extent: Extent | None,
    ) -> None:
        self.content, self.marks, self.scale = content, marks, scale
        self.shown, places = legend.LegendItems(), content.places
        margin = 24 if places["outline"].notna().any() and extent is None else 36
        ground = territory(content) if extent is None else extent
        self.frame, height, self.metres = framed(ground, crs, size, margin)
        self.page = size[0], height
        self.outlines = shapely.transform(places["outline"].to_numpy(), self.frame.on_page)
        homes = self._on_page(places[places["is_source"]])
        self.dot_radius = scale * (3 if len(homes) > 300 else 5 if len(homes) > 80 else 7.5)
        homes = homes.drop(content.opened["place"], errors="ignore")
        homes = homes.sort_values("buyers", ascending=False, kind="stable")[:200]
        sides = np.where(homes["outline"].isna(), 2 * self.dot_radius, 0).tolist()
        rows = zip(self._xy(homes).tolist(), sides, homes["name"], strict=True)
        #: The most populous places with no open site: the box of their dot, and their name.
        self.homes = [(Box(x, y, side, side), name) for (x, y), side, name in rows]
        self.placer = LabelPlacer(*self.page, [box for box, _ in self.homes if box.width])

    def shades(self, measure: str, title: str) -> list[str]:
        """Return each place's colour by a measure, which joins the legend."""
        values = self.content.places[measure]
        if not (classes := palette.classes(values, measure)):
            return [palette.LAND] * len(values)
        # A site has no pressure when it is excluded, which is no gap in the data.
        applies = self.content.applies(measure) if measure == "price" else values.notna()
        self.shown.ramps.append((title, classes))
        self.shown.gaps |= bool((applies & values.isna()).any())
        pairs = zip(values, applies, strict=True)
        return [classes.colour(value) if known else palette.LAND for value, known in pairs]

    def places(self, ground: list[str], plots: list[str]) -> tuple[list[Piece], list[Piece]]:
        """Colour the outlines; and as dots, the candidates and the sources that have none."""
        places, sites = self.content.places, self.content.sites
        is_source, chosen = places["is_source"].to_numpy(), self.content.chosen
        outlines = shapely.clip_by_rect(shapely.make_valid(self.outlines), 0, 0, *self.page)
        outlines = shapely.orient_polygons(shapely.simplify(outlines, 0.35))
        surfaces = np.nan_to_num(shapely.area(outlines))
        edge = 0.25 if np.count_nonzero(surfaces[is_source]) > 300 else 0.6
        own = {site.place: self.marks[site.key].colour for site in chosen.itertuples()}
        areas: list[Piece] = [
            Area(rings(outlines[row]), ground[row], width=edge)
            if is_source[row]
            else Area(rings(outlines[row]), own.get(row, plots[row]), _OUTLINE, 0.6)
            for row in np.argsort(-surfaces, kind="stable")[: np.count_nonzero(surfaces)]
            if is_source[row] or surfaces[row] > 4  # A smaller plot lies under its dot.
        ]
        xy, seen = self._xy(places), self._on_page(places)
        dots: list[Piece] = [
            Disc(xy[row, 0], xy[row, 1], self.dot_radius, ground[row], _OUTLINE, 0.8)
            for row in seen.index[seen["is_source"] & seen["outline"].isna()]
        ]
        spare = self._on_page(sites[(sites["role"] == "candidate") & ~sites["selected"]])
        rows = spare.sort_values("pressure", kind="stable")["place"].to_numpy()
        if self.content.allocation and len(rows) > (
            room := round(READABLE_CANDIDATES * self.scale**4)
        ):
            rows, self.shown.thinned = rows[-room:], room
        # Where the candidates are the very places that are coloured, a dot on each says nothing.
        self.shown.candidates = not is_source[rows].all() or (len(rows) > 0 and plots != ground)
        radius = self.scale * (2.2 if len(rows) > 300 else 3.5)
        if self.shown.candidates:
            dots += [
                Disc(xy[row, 0], xy[row, 1], radius, plots[row], _OUTLINE, 0.6) for row in rows
            ]
        return areas, dots

    def flows(self, say: Wording) -> list[Piece]:
        """Draw the main flows, the widest on top."""
        moves = self.content.ranked_flows()
        if moves.empty:
            return []
        drawn = moves[: round(READABLE_FLOWS * self.scale**2)]
        drawn = drawn.sort_values("buyers", ascending=False, kind="stable")
        most = float(drawn["buyers"].iloc[0])
        # Beside a capital's flow the others would be hairlines, so widths then follow square roots.
        power = 0.5 if most > DOMINANT_RATIO * drawn["buyers"].median() else 1

        def width(buyers: float) -> float:
            return float(max(0.6, 7 * self.scale * (buyers / most) ** power))

        samples = [legend.round_down(most), legend.round_down(most / 20)][: 1 if power == 1 else 2]
        self.shown.flows = [(buyers, width(buyers)) for buyers in samples]
        if len(drawn) < len(moves):
            share = say.percent(drawn["buyers"].sum() / moves["buyers"].sum())
            self.shown.remarks += (
                say(
                    "The {lines} main flows: {share} of buyers who change place",
                    lines=say.number(len(drawn)),
                    share=share,
                ),
            )
        colours = {
            site.Index: self.marks[site.key].colour for site in self.content.chosen.itertuples()
        }
        return [
            Line(
                shapely.get_coordinates(part),
                colours.get(move.site, palette.COMPETITOR),
                width(move.buyers),
                0.5 + 0.35 * math.sqrt(move.buyers / most),
            )
            for move in drawn[::-1].itertuples()
            for part in shapely.get_parts(
                shapely.clip_by_rect(
                    shapely.linestrings(
                        bent(self.frame.on_page(shapely.get_coordinates(move.line)))
                    ),
                    0,
                    0,
                    *self.page,
                )
            )
        ]

    def sites(self, say: Wording) -> list[Piece]:
        """Return the symbols of the open sites, above their leaders, and their names."""
        opened, places = self._on_page(self.content.opened), self.content.places
        self.shown.counted = self.content.allocation
        self.shown.competitors = not opened["selected"].all()
        most = self.content.chosen["dwellings"].max() or 1
        count = round(READABLE_SITES * self.scale**2)
        rank = opened.groupby("selected").cumcount()
        named, minor = opened[rank < count], opened[rank >= count]
        largest = self.scale * (34 if places["is_source"][opened["place"]].all() else 26)
        largest *= max(0.5, min(1, math.sqrt(count / max(len(opened), 1))))
        leaders: list[Piece] = []
        symbols: list[Piece] = []
        for (x, y), site in zip(self._xy(minor).tolist(), minor.itertuples(), strict=True):
            if site.selected:
                radius = max(2.5, largest / 2 * math.sqrt(site.dwellings / most))
                leaders.append(Disc(x, y, radius, self.marks[site.key].colour, width=0.8))
            else:
                leaders.append(legend.competitor_symbol(x, y, 4))
        boxes = []
        for (x, y), site in zip(self._xy(named).tolist(), named.itertuples(), strict=True):
            size = max(15, largest * math.sqrt(site.dwellings / most)) if site.selected else 14
            plot = None if places["is_source"][site.place] else self.outlines[site.place]
            across = 0 if plot is None else np.ptp(np.reshape(plot.bounds, (2, 2)), axis=0).max()
            boxes.append(box := self.placer.symbol(x, y, size, across * (across > _VISIBLE)))
            if box[:2] != (x, y):
                leaders += [
                    Line(np.array([(x, y), box[:2]]), width=0.8),
                    Disc(x, y, 1.8, palette.INK),
                ]
            if site.selected:
                mark = self.marks[site.key]
                number = Text(box.x, box.y, str(mark.number), 10.5, mark.ink, "middle", bold=True)
                symbols += [Disc(box.x, box.y, size / 2, mark.colour, width=1.5), number]
            else:
                symbols.append(legend.competitor_symbol(box.x, box.y, size / 2))
        names: list[Piece] = []
        crowded = self.scale <= 0.8 or len(named) > FULL_LABELS
        for box, site in zip(boxes, named.itertuples(), strict=True):
            lines = site_label(site, say, counted=self.content.allocation, brief=crowded)
            size = 12 if site.selected and self.scale > 0.8 and len(named) <= 12 else 10
            leader, name = self.placer.site_name(box, lines, size)
            leaders += leader
            names += name
        return leaders + symbols + names

    def place_names(self) -> list[Piece]:
        """Name the places that fit, and sparsely where they are many."""
        padding, area_each = (30, 22_000) if len(self.homes) > 80 else (1, 6_000)
        names: list[Piece] = []
        for spot, name in self.homes:
            if len(names) < self.placer.width * self.placer.height / area_each:
                names += self.placer.place_name(
                    spot, name, 9.5 if self.scale > 0.8 else 8.5, padding
                )
        return names

    def _on_page(self, rows: pd.DataFrame) -> pd.DataFrame:
        xy = self._xy(rows)
        return rows[((xy > 4) & (xy < np.subtract(self.page, 4))).all(axis=1)]

    def _xy(self, rows: pd.DataFrame) -> Points:
        return self.frame.on_page(rows[["x", "y"]].to_numpy(dtype=float))
