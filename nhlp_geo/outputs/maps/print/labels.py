"""Setting out symbols and names so that none covers another."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from nhlp_geo.outputs.labels import shortened
from nhlp_geo.outputs.maps.print.pieces import Line, Piece, Text, text_width
from nhlp_geo.outputs.palette import INK

_SIDES = (
    (1, 0), (-1, 0), (1, 0.1), (1, -0.1), (-1, 0.1), (-1, -0.1), (0, -1), (0, 1),
    (1, -0.7), (-1, -0.7), (1, 0.7), (-1, 0.7),
)  # fmt: skip
_LONGEST_NAME = 32


class Box(NamedTuple):
    """A rectangle, by its centre."""

    x: float
    y: float
    width: float
    height: float

    def meets(self, other: "Box") -> bool:
        """Tell whether two boxes overlap."""
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )


class LabelPlacer:
    """The boxes of a page that are taken."""

    def __init__(self, width: float, height: float, dots: Sequence[Box] = ()) -> None:
        self.width, self.height = width, height
        self.taken = [Box(75, height - 11, 150, 22)]  # the scale bar
        #: The dots of places, which a site's name covers only as a last resort.
        self.dots = list(dots)
        self._margins: list[Box] = []

    def claim(self, boxes: Iterable[Box], spare: Sequence[Box] = ()) -> Box | None:
        """Take the first box that is on the page, free, and clear of those to `spare`."""
        for box in boxes:
            inside = (
                box.width <= 2 * box.x <= 2 * self.width - box.width
                and box.height <= 2 * box.y <= 2 * self.height - box.height
            )
            if inside and not any(map(box.meets, chain(self.taken, spare))):
                self.taken.append(box)
                return box
        return None

    def symbol(self, x: float, y: float, size: float, clear: float = 0) -> Box:
        """Find a place for a symbol: at its own point if it can, or beside a plot `clear` wide."""
        own, gaps = Box(x, y, size, size), (clear / 2 + gap for gap in (0, 5, 10, 18, 28, 40))
        aside = (box for gap in gaps for box in _around(x, y, gap, size, size))
        if clear:
            self.dots.append(Box(x, y, clear, clear))
        return self.claim([] if clear else [own]) or self.claim(aside) or own

    def site_name(
        self, symbol: Box, lines: Sequence[str], size: float
    ) -> tuple[list[Piece], list[Piece]]:
        """Name a symbol. Return a leader, if the name had to stand apart, and the name."""
        texts, step = (
            [_shortened(line, 48 if row else _LONGEST_NAME) for row, line in enumerate(lines)],
            size + 2,
        )
        width = max(text_width(text, size, bold=not row) for row, text in enumerate(texts))
        height = step * len(texts) + 2
        for spare, gap in product((self.dots, ()), (3, 14, 28, 46, 70)):
            for box in _around(symbol.x, symbol.y, symbol.width / 2 + gap, width, height):
                label = _beside(symbol, box, "", size, INK)
                rise = math.copysign(height / 2 - 2, symbol.y - box.y) if box.x == symbol.x else 0
                end = (label.x, label.y + rise)
                if (gap <= 3 or self._in_sight(symbol, end)) and self.claim([box], spare):
                    leader = Line(np.array([symbol[:2], end]), width=0.7)
                    top = box.y - step * (len(texts) - 1) / 2
                    return [leader] if gap > 3 else [], [
                        label._replace(text=text, y=top + step * row, bold=not row)
                        for row, text in enumerate(texts)
                    ]
        return [], []

    def _in_sight(self, symbol: Box, end: tuple[float, float]) -> bool:
        """Tell whether a leader stays clear of other symbols, whose name it would seem to bring."""
        steps = (Box(x, y, 0, 0) for x, y in np.linspace(symbol[:2], end, 24).tolist())
        return not any(step.meets(box) for step in steps for box in self.taken if box != symbol)

    def place_name(self, symbol: Box, name: str, size: float, margin: float) -> list[Piece]:
        """Name a place beside its dot, or on its own point if `symbol` has no size."""
        text = _shortened(name)
        width, height = text_width(text, size), size + 3
        box = self.claim(
            _around(symbol.x, symbol.y, symbol.width / 2 + 2, width, height)
            if symbol.width
            else [Box(symbol.x, symbol.y + drop, width, height) for drop in (-8, 8)],
            self.dots + self._margins,
        )
        if box is None:
            return []
        self._margins.append(box._replace(width=width + 2 * margin, height=height + margin))
        return [_beside(symbol, box, text, size, "#39434e")]


def _around(x: float, y: float, gap: float, width: float, height: float) -> Iterator[Box]:
    for across, down in _SIDES:
        yield Box(
            x + across * gap + ((across > 0) - (across < 0)) * width / 2,
            y + down * gap + ((down > 0) - (down < 0)) * height / 2,
            width,
            height,
        )


def _beside(symbol: Box, box: Box, text: str, size: float, colour: str) -> Text:
    """Anchor a text at its end nearest the symbol, so that a narrow font leaves no gap."""
    if box.x > symbol.x:
        return Text(box.x - box.width / 2, box.y, text, size, colour, "start", halo=True)
    if box.x < symbol.x:
        return Text(box.x + box.width / 2, box.y, text, size, colour, "end", halo=True)
    return Text(box.x, box.y, text, size, colour, "middle", halo=True)


def _shortened(name: str, most: int = _LONGEST_NAME) -> str:
    return shortened(" ".join(name.split()), most)
