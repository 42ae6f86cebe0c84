"""A plan as a still map, laid out once for the report and for Matplotlib."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Geod, Transformer

from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.maps.content import DOMINANT_RATIO, READABLE_FLOWS, MapContent, Mark
from nhlp_geo.outputs.maps.print import legend
from nhlp_geo.outputs.maps.print.labels import Box, LabelPlacer
from nhlp_geo.outputs.maps.print.pieces import Area, Disc, Frame, Layout, Line, Piece, Points, Text
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

#: The ground that a map of one single point covers, in metres.
_SMALLEST_EXTENT = 200
#: How far symbols shrink on a small map.
_SMALL = 0.7
_OUTLINE = "#46505b"

Size = tuple[float, float]


def lay_out(
    view: PlanView, content: MapContent, marks: Mapping[str, Mark], say: Wording, size: Size
) -> Layout:
    """Draw prices, the main flows and the open sites within `size`, and a legend below."""
    drawn = _Layers(content, view.sites.crs, marks, size, min(1, max(_SMALL, min(size) / 520)))
    drawn.shown.prices = palette.classes(content.places["price"], "price")
    areas, dots = drawn.places()
    pieces = [*areas, *drawn.flows(say), *dots, *drawn.sites(), *drawn.place_names()]
    drawn.shown.remarks += (headline_figures.data_credits([view.summary], say),)
    key, bottom = legend.legend(drawn.shown, say, size[0], drawn.height)
    pieces += legend.scale_bar(drawn.metres, say, drawn.height) + key
    return Layout(size[0], bottom, drawn.frame, pieces)


def locator(
    content: MapContent, crs: CRS, marks: Mapping[str, Mark], say: Wording, size: Size
) -> Layout:
    """Draw the open sites alone on plain ground, for plans to be compared at a glance."""
    drawn = _Layers(content, crs, marks, size, _SMALL)
    areas, dots = drawn.places()
    pieces = [*areas, *dots, *drawn.sites(), *legend.scale_bar(drawn.metres, say, drawn.height)]
    return Layout(size[0], drawn.height, drawn.frame, pieces)


class _Layers:
    """Draws a plan within `size`, with symbols at `scale`, and keeps what the legend needs."""

    def __init__(
        self, content: MapContent, crs: CRS, marks: Mapping[str, Mark], size: Size, scale: float
    ) -> None:
        self.content, self.marks, self.scale, self.shown = (
            content,
            marks,
            scale,
            legend.LegendItems(),
        )
        self.frame, self.height, self.metres = _framed(content, crs, *size)
        homes = content.places[content.places["is_source"]]
        self.dot_radius = scale * (3 if len(homes) > 300 else 5 if len(homes) > 80 else 7.5)
        homes = homes.drop(content.opened["place"], errors="ignore")
        homes = homes.sort_values("buyers", ascending=False, kind="stable")[:200]
        sides = np.where(homes["outline"].isna(), 2 * self.dot_radius, 0).tolist()
        rows = zip(self._xy(homes).tolist(), sides, homes["name"], strict=True)
        #: The most populous places with no open site: the box of their dot, and their name.
        self.homes = [(Box(x, y, side, side), name) for (x, y), side, name in rows]
        self.placer = LabelPlacer(size[0], self.height, [box for box, _ in self.homes if box.width])

    def places(self) -> tuple[list[Piece], list[Piece]]:
        """Colour the outlines by price; and as dots, the places that have no outline."""
        places, classes = self.content.places, self.shown.prices
        priced = self.content.applies("price")
        self.shown.gaps = bool((priced & places["price"].isna()).any())
        colours = [
            classes.colour(price) if classes and applies else palette.LAND
            for price, applies in zip(places["price"], priced, strict=True)
        ]
        outlines = shapely.transform(places["outline"].to_numpy(), self.frame.on_page)
        outlines = shapely.orient_polygons(shapely.simplify(outlines, 0.35))
        surfaces = np.nan_to_num(shapely.area(outlines))
        edge = 0.25 if np.count_nonzero(surfaces) > 300 else 0.6
        areas: list[Piece] = [
            Area(_rings(outlines[row]), colours[row], width=edge)
            for row in np.argsort(-surfaces, kind="stable")[: np.count_nonzero(surfaces)]
        ]
        xy, is_source = self._xy(places), places["is_source"].to_numpy()
        dots: list[Piece] = [
            Disc(xy[row, 0], xy[row, 1], self.dot_radius, colours[row], _OUTLINE, 0.8)
            for row in np.flatnonzero(is_source & places["outline"].isna())
        ]
        sites = self.content.sites
        spare = sites.loc[(sites["role"] == "candidate") & ~sites["selected"], "place"].to_numpy()
        # Where the candidates are the very places that are coloured, a dot on each says nothing.
        self.shown.candidates = not is_source[spare].all()
        radius = self.scale * (2.2 if len(spare) > 300 else 3.5)
        for row in spare if self.shown.candidates else ():
            x, y = xy[row]
            dots.append(Disc(x, y, radius, colours[row], _OUTLINE, 0.6))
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
                _bent(self.frame.on_page(shapely.get_coordinates(move.line))),
                colours.get(move.site, palette.COMPETITOR),
                width(move.buyers),
                0.5 + 0.35 * math.sqrt(move.buyers / most),
            )
            for move in drawn[::-1].itertuples()
        ]

    def sites(self) -> list[Piece]:
        """Return the symbols of the open sites, above their leaders, and their names."""
        opened = self.content.opened
        self.shown.competitors = not self.content.competitors.empty
        most = self.content.chosen["dwellings"].max() or 1
        leaders: list[Piece] = []
        symbols: list[Piece] = []
        boxes = []
        for (x, y), site in zip(self._xy(opened).tolist(), opened.itertuples(), strict=True):
            size = (
                max(15, 34 * self.scale * math.sqrt(site.dwellings / most)) if site.selected else 14
            )
            boxes.append(box := self.placer.symbol(x, y, size))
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
        for box, site in zip(boxes, opened.itertuples(), strict=True):
            leader, name = self.placer.site_name(
                box, site.name, 12 if site.selected and self.scale > 0.8 else 10
            )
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

    def _xy(self, rows: pd.DataFrame) -> Points:
        return self.frame.on_page(rows[["x", "y"]].to_numpy(dtype=float))


def _framed(
    content: MapContent, crs: CRS, width: float, most_height: float
) -> tuple[Frame, float, float]:
    """Fit the places to the page. Return its frame, its height, and the metres in one unit."""
    places = content.places
    shapes = [*places["outline"].dropna(), *shapely.points(places[["x", "y"]].to_numpy())]
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    centre, nudge = (low + high) / 2, 1e-4 if crs.is_geographic else 1.0
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(
        *(centre + nudge * np.array([(0, 0), (1, 0), (0, 0), (0, 1)])).T
    )
    metres = Geod(ellps="WGS84").inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2] / nudge
    ground = np.maximum((high - low) * metres, _SMALLEST_EXTENT)
    margin = 24 if places["outline"].notna().any() else 36
    unit = float(np.max(ground / (np.array([width, most_height]) - 2 * margin)))
    height = max(ground[1] / unit + 2 * margin, most_height / 2)
    step = unit / metres * np.array([1, -1])
    return Frame(centre - step * np.array([width, height]) / 2, step), height, unit


def _rings(outline: Any) -> list[Points]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(outline))]


def _bent(points: Points) -> Points:
    """Bend a straight flow a little, so that flows in opposite directions both show."""
    if len(points) > 2:
        return np.asarray(shapely.linestrings(points).simplify(0.35).coords)
    start, end = points
    bend = (start + end) / 2 + 0.12 * (end - start)[::-1] * np.array([1, -1])
    t = np.linspace(0, 1, 13)[:, None]
    curve: Points = (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end
    return curve
