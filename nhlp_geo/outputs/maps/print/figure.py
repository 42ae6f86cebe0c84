"""A plan as a Matplotlib figure."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from nhlp_geo.errors import InputError
from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.maps.content import map_content
from nhlp_geo.outputs.maps.marks import site_marks
from nhlp_geo.outputs.maps.print import lay_out
from nhlp_geo.outputs.maps.print.pieces import Area, Disc, Layout, Line, Text
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
#: A unit of the layout is a CSS pixel.
_POINTS_PER_UNIT = 0.75


def plot_plan(view: PlanView, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the report's map, with a legend and a scale bar.

    The axes are in the CRS of the plan's layers, so that other layers can be drawn on them.
    Without `ax`, a new pyplot figure is made.
    """
    say = Wording(lang)
    if ax is None:
        from matplotlib import pyplot as plt

        ax = plt.figure(figsize=(8, 8)).add_axes((0.03, 0.02, 0.94, 0.9))
    elif not isinstance(ax, Axes):
        raise InputError("ax must be one Matplotlib Axes, not {kind}.", kind=type(ax).__name__)
    box, points = ax.get_window_extent(), 72 / ax.figure.dpi
    width, height = box.width * points, box.height * points
    content = map_content(view)
    across = max(340, width / _POINTS_PER_UNIT)
    legend = (110 if across >= 600 else 150) + 30 * content.allocation
    size = across, max(240, across * height / width - legend)
    layout = lay_out(view, content, site_marks([content]), say, size=size)
    zoom = min(width / layout.width, height / layout.height)
    _paint(ax, layout, zoom)
    status = say.term("status", view.summary["status"])
    title = f"{headline_figures.headline(view.summary, say)}\n{status}"
    ax.set_title(title, fontsize=15 * zoom, color=palette.INK)
    return ax


def _paint(ax: Axes, layout: Layout, zoom: float) -> None:
    """Paint the pieces. `zoom` is the points in a unit of the layout."""
    frame = layout.frame
    page = Affine2D().scale(*frame.step).translate(*frame.corner) + ax.transData
    runs = groupby(layout.pieces, lambda piece: (type(piece), _is_hatched(piece)))
    for order, ((kind, hatched), run) in enumerate(runs):
        pieces: list[Any] = list(run)
        # Just under the default of collections, so that the user's own layers come on top.
        common: dict[str, Any] = {"transform": page, "zorder": 0.5 + order * 1e-6}
        if kind is Text:
            for text in pieces:
                _write(ax, text, zoom, common)
            continue
        common["linewidths"] = [zoom * piece.width for piece in pieces]
        if kind is Line:
            colours = [to_rgba(line.colour, line.opacity) for line in pieces]
            lines = [line.points for line in pieces]
            drawn: Any = LineCollection(lines, colors=colours, capstyle="round", **common)
        else:
            drawn = PatchCollection(
                [_patch(piece) for piece in pieces],
                facecolors="#f4f5f6" if hatched else [piece.fill for piece in pieces],
                edgecolors=[piece.edge for piece in pieces],
                hatch="//////" if hatched else None,
                **common,
            )
        ax.add_collection(drawn, autolim=False)
    (west, north), (east, south) = frame.in_crs(np.array([(0, 0), (layout.width, layout.height)]))
    ax.set(xlim=(west, east), ylim=(south, north), aspect=-frame.step[0] / frame.step[1])
    ax.set_anchor("N")
    ax.set_axis_off()


def _is_hatched(piece: object) -> bool:
    return isinstance(piece, Area | Disc) and piece.fill == palette.NO_DATA


def _patch(piece: Area | Disc) -> Circle | PathPatch:
    if isinstance(piece, Disc):
        return Circle((piece.x, piece.y), piece.radius)
    return PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in piece.rings)))


def _write(ax: Axes, text: Text, zoom: float, common: dict[str, Any]) -> None:
    ax.text(
        text.x,
        text.y,
        text.text,
        fontsize=zoom * text.size,
        fontweight="bold" if text.bold else "normal",
        color=text.colour,
        ha=_ALIGNMENTS[text.anchor],
        va="center_baseline",
        path_effects=[withStroke(linewidth=3 * zoom, foreground="white")] if text.halo else [],
        clip_on=True,
        parse_math=False,
        usetex=False,
        **common,
    )
