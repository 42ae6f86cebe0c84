"""A utility fitted to the moves that people made."""

import numpy as np

from nhlp_geo.arguments import Floats

#: How much longer a road is than the straight line.
DETOUR = 1.25
#: The km/h at which minutes and km are converted, by default.
SPEED = 40.0
_UNKNOWN_RADIUS = 1.0


def radius_of(area: Floats) -> Floats:
    """Return the radius in km of a disc of each area in km², or 1 km where the area is NaN."""
    return np.where(np.isnan(area), _UNKNOWN_RADIUS, np.sqrt(area / np.pi))


def as_trips(
    distance: Floats, radius: Floats, detour: float, units: tuple[str, str], speed: float
) -> Floats:
    """Return a new table of trips, converted from the first of `units` to the second.

    A source is an area, so no trip is shorter than half its radius: else a plot that happens to
    lie beside the town hall would have a false lead.
    """
    given, wanted = ({"km": 1, "min": 60 / speed}[unit] for unit in units)
    trips: Floats = distance * (detour * wanted / given)
    return np.maximum(trips, radius[:, None] * (wanted / 2), out=trips)
