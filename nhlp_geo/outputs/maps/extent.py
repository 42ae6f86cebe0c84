"""What a map opens on: the plan, unless that is most of the territory anyway."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from nhlp_geo.outputs.maps.content import MapContent

#: The lower left and the upper right corner, in the CRS of the plan's layers.
Extent = NDArray[np.float64]
#: Up to this many places can all be named, so they are shown unless the plan would be a speck.
_FEW_PLACES = 40


def territory(content: MapContent) -> Extent:
    """Return the extent of every source and site."""
    return _bounds(content.places)


def plan_extent(content: MapContent) -> Extent | None:
    """Return the chosen sites with their surroundings, or None if the territory serves as well."""
    if content.chosen.empty:
        return None
    whole, sites = territory(content), _bounds(content.places.loc[content.chosen["place"]])
    lengths = np.nan_to_num(shapely.length(content.flows["line"].to_numpy()))
    buyers = content.flows["buyers"].fillna(0).to_numpy()
    trip = float(lengths @ buyers / buyers.sum()) if buyers.any() else 0.0
    # Several sites must stand apart. A lone one shows with the nearer homes of its buyers.
    margin = max(0.08 * np.ptp(sites, axis=0).max(), trip / (2 if len(content.chosen) == 1 else 40))
    near = np.clip(sites + margin * np.array([[-1], [1]]), *whole)
    most = 0.25 if len(content.places) <= _FEW_PLACES else 0.8
    return near if np.ptp(near, axis=0).max() < most * np.ptp(whole, axis=0).max() else None


def covering(extents: Iterable[Extent | None]) -> Extent | None:
    """Return the extent of several, or None if one of them is."""
    listed = list(extents)
    known = [extent for extent in listed if extent is not None]
    if len(known) < len(listed):
        return None
    corners = np.concatenate(known)
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _bounds(places: pd.DataFrame) -> Extent:
    shapes = [*places["outline"].dropna(), *shapely.points(places[["x", "y"]].to_numpy())]
    return np.asarray(shapely.total_bounds(shapes)).reshape(2, 2)
