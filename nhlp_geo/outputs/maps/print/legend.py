"""The legend under a printed map."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.marks import THINNED
from nhlp_geo.outputs.maps.print.pieces import WHITE, Area, Disc, Line, Piece, Text, text_width
from nhlp_geo.outputs.wording import Wording

_SIZE = 10.5
_ROW = 19
_RAMP = 230


@dataclass
class LegendItems:
    """What a map shows, and so what its legend must explain."""

    ramps: list[tuple[str, palette.Classes]] = field(default_factory=list)
    gaps: bool = False
    counted: bool = False
    #: How many of the sites left out are drawn, if not all.
    thinned: int = 0
    competitors: bool = False
    candidates: bool = False
    #: Round numbers of buyers, each with the width of its line.
    flows: Sequence[tuple[float, float]] = ()
    remarks: tuple[str, ...] = ()


def legend(shown: LegendItems, say: Wording, width: float, top: float) -> tuple[list[Piece], float]:
    """Lay the legend out from `top`, and return it with the height at which it ends."""
    pieces: list[Piece] = []
    left, y = 4.0, top + 14
    bottom = y
    for row, (title, classes) in enumerate(shown.ramps):
        pieces += _ramp(title, classes, say, y + 3 * _ROW * row)
        bottom = y + _ROW * (3 * row + 2)
    if shown.ramps:
        left, y = (_RAMP + 70, y) if width >= 600 else (left, bottom + _ROW)
    keys = _keys(shown, say, left + 11, y)
    pieces += keys
    bottom = max(bottom, y + _ROW * (len(keys) / 2 - 1)) + 5
    thinned = say(THINNED, count=shown.thinned) if shown.thinned else ""
    for remark in filter(None, (thinned, *shown.remarks)):
        letters = int((width - 8) * len(remark) / text_width(remark, 9.5) * 0.95)
        for line in textwrap.wrap(remark, letters):
            bottom += 13
            pieces.append(Text(4, bottom, line, 9.5, palette.MUTED))
    return pieces, bottom + 9


def scale_bar(metres_per_unit: float, say: Wording, bottom: float) -> list[Piece]:
    """Draw a round length in the map's lower left corner."""
    metres = round_down(90 * metres_per_unit)
    right, y = 10 + metres / metres_per_unit, bottom - 8
    label = f"{say.plain(metres / 1000)} km" if metres >= 1000 else f"{say.plain(metres)} m"
    bar = np.array([(10, y - 4), (10, y), (right, y), (right, y - 4)])
    return [Line(bar, palette.MUTED), Text(right + 5, y - 3, label, 10, palette.MUTED, halo=True)]


def round_down(value: float) -> float:
    """Return the largest of 1, 2, 5, 10, 20... that does not exceed a value."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (5, 2, 1) if step * power <= value * 1.000001)


def _swatch(x: float, y: float, width: float, height: float, fill: str) -> Area:
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height), (0, 0)], dtype=float)
    return Area([corners + np.array([x, y])], fill)


def competitor_symbol(x: float, y: float, radius: float) -> Area:
    """Return a grey diamond."""
    corners = np.array([(-1, 0), (0, 1), (1, 0), (0, -1), (-1, 0)], dtype=float)
    return Area([radius * corners + np.array([x, y])], palette.COMPETITOR, palette.INK, 1.2)


def _ramp(title: str, classes: palette.Classes, say: Wording, y: float) -> list[Piece]:
    each = _RAMP / len(classes.colours)
    pieces: list[Piece] = [Text(4, y, title, _SIZE, bold=True)]
    pieces += [
        _swatch(20 + i * each, y + 12, each, 11, colour) for i, colour in enumerate(classes.colours)
    ]
    return pieces + [
        Text(20 + i * each, y + 33, say.number(edge, classes.digits), 9.5, palette.MUTED, "middle")
        for i, edge in enumerate(classes.edges)
    ]


def _keys(shown: LegendItems, say: Wording, x: float, top: float) -> list[Piece]:
    """List the symbols in a column, each with its meaning."""
    pieces: list[Piece] = []

    def y() -> float:
        return top + _ROW * len(pieces) / 2

    def add(symbol: Piece, meaning: str) -> None:
        pieces.extend([symbol, Text(x + 18, y(), meaning, _SIZE)])

    if shown.gaps:
        add(_swatch(x - 9, y() - 6, 18, 12, palette.NO_DATA), say("No data"))
    meanings = say("Chosen site, sized by dwellings"), say("Chosen site, with its dwellings")
    add(Disc(x, y(), 8, palette.SPARE_SITE), meanings[shown.counted])
    if shown.competitors:
        add(competitor_symbol(x, y(), 7), say("Competitor"))
    if shown.candidates:
        add(Disc(x, y(), 3, WHITE, palette.INK, 0.6), say("Candidate site"))
    for buyers, width in shown.flows:
        ends = np.array([(x - 8, y()), (x + 8, y())])
        add(
            Line(ends, palette.MUTED, width),
            say.plural(
                "{count} buyer, from home to site", "{count} buyers, from home to site", buyers
            ),
        )
    return pieces
