"""Warn of places and trips that do not fit the rest of a study."""

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.inputs.cross_checks.strays import warn_of_strays
from nhlp_geo.inputs.cross_checks.trips import warn_of_trips
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.vector.spots import Spots
from nhlp_geo.provenance import Provenance

_FAR_KM = 500


def check_study(
    demand: GeoDataFrame, sites: GeoDataFrame, trips: Floats, unit: str, record: Provenance
) -> None:
    """Warn of stray places, and of trips that cannot be, given their two ends.

    Parameters
    ----------
    demand, sites
        As their readers return them, less the excluded sites.
    trips
        From each source (rows) to each site (columns), by position.
    unit
        "km" or "min".
    record
        Where the warnings are kept.
    """
    sources, ends = Spots.of(demand), Spots.of(sites)
    _, distinct = np.unique(sources.xyz, axis=0, return_index=True)
    far = np.median((ends.km_from(sources.xyz) - sources.radius)[distinct]) > _FAR_KM
    if not far:
        strays = warn_of_strays(sources, ends, record)
        # Our own routing starts from these positions, and names its detours itself.
        routed = "roads" in record.options
        scaled = not routed and warn_of_trips(trips, unit, (sources, ends), strays, record)
        if unit == "km" and not (scaled or strays[0].any()):
            far = np.median(trips.min(axis=1)) > _FAR_KM
    if far:
        record.warn(
            "Most buyers live over {km} km from every site. Check that latitude and longitude are "
            "not swapped, and check the CRS and the unit of the distances.",
            km=_FAR_KM,
        )
