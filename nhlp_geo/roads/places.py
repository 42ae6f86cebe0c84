"""Demand and sites as the router sees them: ids, and each distinct position once."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.inputs import anchor_points, read_places
from nhlp_geo.roads.earth import distinct, geodesic, in_space
from nhlp_geo.roads.lines import Flags, Floats, Ints

_ROUNDING = 1.0  # metres by which rounding its coordinates may move a place
NO_LENGTH = 0.001  # metres that a change of CRS may leave between a point and itself


@dataclass(frozen=True)
class Places:
    """Row i of `frame` is called ``ids[i]`` in messages, and lies at ``lonlat[spot[i]]``."""

    frame: Any
    ids: list[object]
    lonlat: Floats
    spot: Ints

    @classmethod
    def read(cls, source: Any, what: Literal["demand", "sites"], crs: Any = None) -> Self:
        """Read and check a layer. A polygon's point does not depend on the layer's CRS."""
        frame = read_places(source, what=what, crs=crs)
        points = shapely.get_coordinates(anchor_points(frame.to_crs(4326)).to_numpy())
        return cls(frame, frame["id"].tolist(), *distinct(points))


def read_both(demand: Any, sites: Any, crs: Any) -> tuple[Places, Places]:
    """Read the two layers, or once the one that stands for both."""
    origins = Places.read(demand, "demand", crs)
    alike = sites is demand and isinstance(sites, GeoDataFrame) and "id" in sites
    return origins, origins if alike else Places.read(sites, "sites", crs)


def same_place(gap: Floats, legs: Floats) -> Flags:
    """Tell which pairs are one place, given the metres between them and their two legs' sum.

    Two junctions stay two, however close: the legs of places on them have no length.
    """
    return np.asarray(gap <= np.minimum(_ROUNDING, legs + NO_LENGTH))


def coinciding(a: Floats, a_legs: Floats, b: Floats, b_legs: Floats) -> tuple[Ints, Ints]:
    """Return the rows of `a` and of `b` that are the same place."""
    # Two of the three coordinates never put points further apart than they are.
    here, there = (shapely.points(in_space(lonlat)[:, :2]) for lonlat in (a, b))
    rows, columns = shapely.STRtree(there).query(here, "dwithin", _ROUNDING)
    same = same_place(geodesic(a[rows], b[columns]), a_legs[rows] + b_legs[columns])
    return rows[same], columns[same]
