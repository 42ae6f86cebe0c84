"""What a printed map is made of. Positions are on the page, from its top left corner."""

import unicodedata
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.outputs.palette import INK

Points = NDArray[np.float64]
WHITE = "#ffffff"


class Area(NamedTuple):
    """Rings filled with one colour. Holes turn the other way. The "no data" colour is hatched."""

    rings: list[Points]
    fill: str
    edge: str = "#8d8f92"
    width: float = 0.5


class Line(NamedTuple):
    """An open line."""

    points: Points
    colour: str = INK
    width: float = 1
    opacity: float = 1


class Disc(NamedTuple):
    """A circle."""

    x: float
    y: float
    radius: float
    fill: str
    edge: str = WHITE
    width: float = 1


class Text(NamedTuple):
    """One line of text, centred on `y`. A halo keeps it legible over the map."""

    x: float
    y: float
    text: str
    size: float = 11
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False
    halo: bool = False


Piece = Area | Line | Disc | Text


class Frame(NamedTuple):
    """Where the page lies in the plan's CRS: its top left corner, and the size of one unit."""

    corner: Points
    step: Points

    def on_page(self, coordinates: Points) -> Points:
        """Turn coordinates of the CRS into positions on the page."""
        return (coordinates - self.corner) / self.step

    def in_crs(self, positions: Points) -> Points:
        """Turn positions on the page into coordinates of the CRS."""
        return self.corner + positions * self.step


class Layout(NamedTuple):
    """A map and its legend, as pieces to be painted in order."""

    width: float
    height: float
    frame: Frame
    pieces: list[Piece]


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """Estimate the room that a text takes in a wide font, since the reader's is not known."""
    return size * (1.13 if bold else 1) * sum(map(_advance, text))


def _advance(letter: str) -> float:
    if letter.isspace() or letter in "iîïjlftrI.,:;'’-()/!":
        return 0.36
    if letter in "mwMW%@…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.72 if letter.isupper() else 0.62
