"""What a table of trips does not say: how wide its sources are, and whether it follows roads."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats
from nhlp_geo.inputs import anchor_points
from nhlp_geo.roads.earth import geodesic

_EQUAL_AREA = 6933
_SAMPLE = 40
# Shorter trips depend too much on which point stands for a polygon.
_LEAST_KM = 0.2


def areas(places: GeoDataFrame) -> Floats:
    """Return each place's area in km², NaN for a point."""
    area = shapely.area(places.geometry.to_crs(_EQUAL_AREA).array) / 1e6
    return np.where(area > 0, area, np.nan)


def positions(places: GeoDataFrame) -> Floats:
    """Return the longitude and latitude from which each place's trips are measured."""
    return np.asarray(shapely.get_coordinates(anchor_points(places).to_crs(4326)))


def are_straight(trips: Floats, unit: str, origins: GeoDataFrame, ends: GeoDataFrame) -> bool:
    """Tell whether a table holds straight lines, at one speed if it is in minutes.

    The figures are asked and not the table's record, which a filter or a CSV file loses.
    """
    rows, columns = (
        np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int)) for count in trips.shape
    )
    km = geodesic(positions(origins.iloc[rows])[:, None], positions(ends.iloc[columns])) / 1000
    if (far := km > _LEAST_KM).sum() < (1 if unit == "km" else 2):
        return False
    ratio = trips[np.ix_(rows, columns)][far] / km[far]
    pace = 1 if unit == "km" else np.median(ratio)
    return bool(np.median(np.abs(ratio - pace)) < 0.02 * pace) and (
        unit == "km" or bool(np.quantile(np.abs(ratio - pace), 0.9) < 0.02 * pace)
    )
