"""A layout as SVG, to stand in a page."""

import numpy as np
from markupsafe import Markup

from nhlp_geo.outputs.maps.print.pieces import Area, Disc, Layout, Line, Piece, Points
from nhlp_geo.outputs.palette import NO_DATA

_PAGE = Markup(
    '<svg class="layout" viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{title}" '
    'stroke-linejoin="round" stroke-linecap="round"><pattern id="{hatch}" width="4" height="4" '
    'patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><path d="M0 0h4v4H0z" '
    'fill="#f4f5f6"/><path d="M0 0h1.6v4H0z" fill="{grey}"/></pattern>{body}</svg>'
)
_AREA = Markup('<path d="{}" fill="{}" stroke="{}" stroke-width="{}"/>')
_LINE = Markup('<path d="{}" fill="none" stroke="{}" stroke-width="{:.1f}" opacity="{:.2f}"/>')
_DISC = Markup(
    '<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="{}" stroke="{}" stroke-width="{}"/>'
)
_TEXT = Markup(
    '<text x="{0.x:.1f}" y="{0.y:.1f}" dy=".35em" font-size="{0.size}" fill="{0.colour}" '
    'text-anchor="{0.anchor}" class="{1}">{0.text}</text>'
)


def svg(layout: Layout, *, title: str, name: str) -> Markup:
    """Write a layout. `name` tells it from the page's other layouts."""
    hatch = f"no-data-{name}"
    body = Markup().join(_element(piece, hatch) for piece in layout.pieces)
    size = {"width": layout.width, "height": layout.height}
    return _PAGE.format(**size, title=title, hatch=hatch, grey=NO_DATA, body=body)


def _element(piece: Piece, hatch: str) -> Markup:
    if isinstance(piece, Line):
        return _LINE.format(_path(piece.points), *piece[1:])
    if isinstance(piece, Area | Disc):
        fill = f"url(#{hatch})" if piece.fill == NO_DATA else piece.fill
        if isinstance(piece, Disc):
            return _DISC.format(*piece._replace(fill=fill))
        return _AREA.format("z".join(map(_path, piece.rings)) + "z", fill, *piece[2:])
    return _TEXT.format(piece, ("bold " * piece.bold + "halo" * piece.halo).strip())


def _path(points: Points) -> str:
    tenths = np.round(10 * points)
    steps = " ".join(f"{step:g}" for step in (np.diff(tenths, axis=0).ravel() / 10).tolist())
    return f"M{tenths[0, 0] / 10:g} {tenths[0, 1] / 10:g}l{steps}"
