"""The chart and the map of a fit's report."""

import math

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from markupsafe import Markup

from nhlp_geo.locale import tr
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.print.legend import scale_bar
from nhlp_geo.outputs.maps.print.pieces import Area, Disc, Frame, Layout, Piece, Text
from nhlp_geo.outputs.maps.print.svg import svg
from nhlp_geo.outputs.wording import Wording

_WIDTH, _HEIGHT, _MARGIN = 720, 520, 20
_SERIES = {"observed": (tr("Observed"), palette.MUTED), "predicted": (tr("Predicted"), "#56b4e9")}
#: Observed over predicted arrivals.
_RATIOS = palette.Classes(
    [0, 1 / 2, 4 / 5, 5 / 4, 2, math.inf], ["#2c6aa0", "#a3c6df", "#f6f1e4", "#f2b880", "#c2540a"]
)
#: Below this many arrivals, a ratio mostly shows the luck of the sample.
_FEW_ARRIVALS = 20
_FEW = "#d5d9dd"
_KM_PER_DEGREE = 111.2


def trips_chart(trips: pd.DataFrame, unit: str, say: Wording) -> Markup:
    """Draw the share of moves in each class of trip, observed beside predicted."""
    shares = trips[list(_SERIES)] / (trips["observed"].sum() or 1)
    step, foot, scale = _WIDTH / len(trips), 200, 155 / (shares.max().max() or 1)
    width = min(38, 0.42 * step)
    pieces: list[Piece] = []
    for k, (name, (label, colour)) in enumerate(_SERIES.items()):
        key = _WIDTH - 200 + 100 * k
        pieces += [_box(key, 4, 14, 12, colour), Text(key + 20, 10, say(label), 12)]
        for row, share in enumerate(shares[name]):
            x, top = (row + 0.5) * step + (k - 1) * width, foot - scale * share
            pieces.append(_box(x, top, width, foot - top, colour))
            pieces.append(Text(x + width / 2, top - 8, say.percent(share), 10.5, anchor="middle"))
    for row, (start, end) in enumerate(trips["to"].items()):
        span = (
            f"≥ {say.number(start)}" if pd.isna(end) else f"{say.number(start)}–{say.number(end)}"
        )
        pieces.append(Text((row + 0.5) * step, foot + 14, f"{span} {unit}", 12, anchor="middle"))
    layout = Layout(_WIDTH, foot + 26, Frame(np.zeros(2), np.ones(2)), pieces)
    return svg(layout, title=say("Share of moves, by length of trip"), name="trips")


def errors_map(communes: pd.DataFrame, outlines: GeoSeries, say: Wording) -> Markup:
    """Colour each commune by its arrivals over those predicted."""
    counts = communes[["arrivals", "predicted_arrivals"]]
    # A short list of buyers still gets colours, where it has the most.
    least = min(_FEW_ARRIVALS, counts["predicted_arrivals"].quantile(0.75))
    ratio = counts["arrivals"] / counts["predicted_arrivals"]
    fills = ratio.map(_RATIOS.colour).where((counts.max(axis=1) >= least) & ratio.notna(), _FEW)
    codes = communes["outlines"].str.split().explode()
    shapes, frame, height = _on_page(outlines.loc[codes.to_numpy()])
    colours, flat = fills.loc[codes.index].to_numpy(), shapely.area(shapes) == 0
    pieces: list[Piece] = []
    # One path a colour keeps the page light, with all the communes of France.
    for colour in dict.fromkeys(colours[~flat]):
        rings = shapely.get_rings(shapely.get_parts(shapes[~flat & (colours == colour)]))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        split = np.split(points, np.flatnonzero(np.diff(ring)) + 1)
        pieces.append(Area(split, colour, width=0.3 if len(shapes) < 3000 else 0))
    dots = shapely.get_coordinates(shapely.centroid(shapes[flat])).tolist()
    radius = 7 if len(dots) < 100 else 3
    for (x, y), colour in zip(dots, colours[flat], strict=True):
        pieces.append(Disc(x, y, radius, colour, palette.MUTED, 0.5))
    pieces += scale_bar(-frame.step[1] * _KM_PER_DEGREE * 1000, say, height)
    title = say("Arrivals observed, over arrivals predicted")
    pieces.append(Text(4, height + 14, title, 12, bold=True))
    pieces += [_box(4 + 56 * k, height + 26, 56, 12, c) for k, c in enumerate(_RATIOS.colours)]
    for k, edge in enumerate(_RATIOS.edges[1:-1], start=1):
        pieces.append(Text(4 + 56 * k, height + 49, f"× {say.plain(edge)}", 11, anchor="middle"))
    if _FEW in colours:
        few = say("Too few arrivals to tell")
        pieces += [_box(320, height + 26, 24, 12, _FEW), Text(350, height + 32, few, 11)]
    return svg(Layout(_WIDTH, height + 60, frame, pieces), title=title, name="errors")


def _on_page(outlines: GeoSeries) -> tuple[np.ndarray, Frame, float]:
    """Fit shapes to the page, true to scale at their middle. Return them, its frame and height."""
    shapes = np.asarray(outlines.to_crs(4326).array)
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    centre = (low + high) / 2
    stretch = np.array([math.cos(math.radians(centre[1])), 1])
    ground = np.maximum((high - low) * stretch, 0.01)
    unit = float(np.max(ground / (np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN)))
    height, step = ground[1] / unit + 2 * _MARGIN, unit / stretch * np.array([1, -1])
    frame = Frame(centre - step * np.array([_WIDTH, height]) / 2, step)
    drawn = shapely.simplify(shapely.transform(shapes, frame.on_page), 0.35)
    return shapely.orient_polygons(drawn), frame, height


def _box(x: float, y: float, width: float, height: float, fill: str) -> Area:
    corners = np.array([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])
    return Area([corners], fill, width=0)
