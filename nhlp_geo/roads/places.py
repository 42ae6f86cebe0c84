"""Demand and sites as the router sees them: ids, and each distinct position once."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import shapely

from nhlp_geo.inputs import anchor_points, read_places
from nhlp_geo.roads.earth import distinct, in_space
from nhlp_geo.roads.lines import Flags, Floats, Ints, runs


@dataclass(frozen=True)
class Places:
    """Row i of `frame` lies at ``lonlat[spot[i]]``."""

    frame: Any
    lonlat: Floats
    spot: Ints

    @classmethod
    def read(cls, source: Any, what: Literal["demand", "sites"]) -> Self:
        """Read and check a layer. A polygon's point does not depend on the layer's CRS."""
        frame = read_places(source, what=what)
        points = shapely.get_coordinates(anchor_points(frame.to_crs(4326)).to_numpy())
        return cls(frame, *distinct(points))

    def labels(self) -> list[str]:
        """Return each row's id, for a message."""
        return [str(label) for label in self.frame["id"].tolist()]


def same_place(gap: Floats, legs: Floats) -> Flags:
    """Tell which pairs are one place, given the metres between them and their two legs' sum.

    Rounding moves a place by up to a metre. But two junctions that close stay two.
    """
    return np.asarray(gap <= np.minimum(1.0, legs + 0.001))


def coinciding(a: Floats, a_legs: Floats, b: Floats, b_legs: Floats) -> tuple[Ints, Ints]:
    """Return the rows of `a` and of `b` that are the same place."""
    here, there = in_space(a), in_space(b)
    # Points within a metre of each other have sums of coordinates that differ by under 2.
    order = np.argsort(there.sum(axis=1))
    low, high = np.searchsorted(there[order].sum(axis=1), here.sum(axis=1) + np.array([[-2], [2]]))
    rows, columns = np.repeat(np.arange(len(a)), high - low), order[runs(low, high - low)]
    gap = np.linalg.norm(here[rows] - there[columns], axis=1)
    same = same_place(gap, a_legs[rows] + b_legs[columns])
    return rows[same], columns[same]
