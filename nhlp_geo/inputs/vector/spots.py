"""Where places lie, roughly and quickly: each is a disc on a sphere."""

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pyproj import Transformer

from nhlp_geo.inputs.tabular.cells import Floats, cell_text
from nhlp_geo.inputs.vector.crs import WGS84

Mask = NDArray[np.bool_]
EARTH_KM = 6371.0


def in_space(lonlat: Floats) -> Floats:
    """Return Earth-centred km. A chord is within 1 % of the arc up to 3,000 km."""
    lon, lat = np.radians(lonlat).T
    across = np.cos(lat)
    unit: Floats = np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])
    return EARTH_KM * unit


def arc(chord: float) -> float:
    """Return the km along the ground, for a message."""
    return float(2 * EARTH_KM * np.arcsin(min(chord / (2 * EARTH_KM), 1)))


def km_to_nearest(points: Floats, among: Floats, rank: int = 1) -> Floats:
    """Return each point's chord to its nearest neighbour of some rank, infinite if it has none."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(np.unique(among, axis=0)).query(points, [rank])[0][:, 0])


@dataclass(frozen=True)
class Spots:
    """A layer's places. Whichever point a trip starts from lies within `radius` km of `xyz`."""

    ids: list[object]
    lonlat: Floats
    xyz: Floats
    radius: Floats

    @classmethod
    def of(cls, places: GeoDataFrame) -> "Spots":
        """Take the circle round each shape's box."""
        box = places.geometry.bounds.to_numpy()
        to_degrees = Transformer.from_crs(places.crs, WGS84, always_xy=True).transform
        # Lists, since pyproj takes an array of one number for a scalar.
        lonlat, corner = (
            np.column_stack(to_degrees(*xy.T.tolist()))
            for xy in ((box[:, :2] + box[:, 2:]) / 2, box[:, :2])
        )
        xyz = in_space(lonlat)
        radius = np.linalg.norm(xyz - in_space(corner), axis=1)
        return cls(places["id"].tolist(), lonlat, xyz, radius)

    def label(self, position: int) -> str:
        """Return a place's id."""
        return cell_text(self.ids[position])

    def km_from(self, points: Floats) -> Floats:
        """Return each point's chord to the nearest of these places."""
        return km_to_nearest(points, self.xyz)
