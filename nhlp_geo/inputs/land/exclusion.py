"""Take excluded land out of plots."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from nhlp_geo.inputs.land.shapes import Shapes, planes, projected
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.provenance import Provenance

_ELSEWHERE = 50_000  # metres from every plot, beyond which a layer is of another place
_SPOT = 1e-4  # m² that stand for a point with no area


def shares_taken(
    plots: GeoSeries, areas: Floats, layers: Sequence[GeoSeries], margin: float, record: Provenance
) -> Floats:
    """Return the share of each plot (columns) that each layer (rows) takes after those before it.

    A point counts as a disc of its area.
    """
    taken = np.zeros((len(layers), len(plots)))
    near = np.zeros(len(layers), bool)
    for at, crs in planes(plots):
        left = shapely.force_2d(projected(plots.iloc[at], crs))
        points = shapely.get_dimensions(left) == 0
        radius = np.sqrt(np.nan_to_num(areas[at][points], nan=_SPOT) / np.pi)
        left[points] = shapely.buffer(shapely.centroid(left[points]), radius, quad_segs=32)
        left = _valid(left)
        whole, region = shapely.area(left), _boxes(left, _ELSEWHERE)
        for row, layer in enumerate(layers):
            tree = shapely.STRtree(projected(layer, crs))
            near[row] |= any(tree.query(box).size for box in region)
            before, left = shapely.area(left), _less(left, tree, margin)
            taken[row, at] = (before - shapely.area(left)) / whole
    for layer, is_near in zip(layers, near, strict=True):
        if not is_near:
            record.warn(
                "Land: {file} lies over {km} km from every plot. Check its CRS, and that it covers "
                "the study.",
                file=layer.name,
                km=_ELSEWHERE // 1000,
            )
        elif not margin and (thin := shapely.get_dimensions(layer.array) < 2).any():
            record.warn(
                "Land: points and lines take no land, and {file} has {count:,}. Give a `margin` "
                "to keep away from them.",
                file=layer.name,
                count=int(thin.sum()),
            )
    return taken.clip(0, 1)


def _less(plots: Shapes, tree: shapely.STRtree, margin: float) -> Shapes:
    """Return what is left of the plots. Only the part of a shape around a plot is widened."""
    windows = _boxes(plots, margin + 1)
    plot, shape = tree.query(windows)
    used, shape = np.unique(shape, return_inverse=True)
    shapes = _valid(tree.geometries[used])
    shapely.prepare(shapes)
    touching = shapely.intersects(shapes[shape], windows[plot])
    plot, shape = plot[touching], shape[touching]
    pieces = windows[plot]
    crossed = ~shapely.contains_properly(shapes[shape], pieces)
    pieces[crossed] = shapely.intersection(shapes[shape[crossed]], pieces[crossed])
    pieces = shapely.buffer(pieces, margin, quad_segs=32)
    left = plots.copy()
    for position, at in pd.Series(plot).groupby(plot).indices.items():
        left[position] = shapely.difference(plots[position], shapely.union_all(pieces[at]))
    return left


def _boxes(shapes: Shapes, around: float) -> Shapes:
    bounds = shapely.bounds(shapes) + around * np.array([-1, -1, 1, 1])
    return np.asarray(shapely.box(*bounds.T))


def _valid(shapes: Shapes) -> Shapes:
    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes
