"""Find the few places that lie far from all the others."""

import numpy as np

from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.ids import name_first
from nhlp_geo.inputs.vector.spots import Mask, Spots, arc, in_space, km_to_nearest
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

# A stray lies this far from the rest: in km, and in median distances to the study's middle.
_LEAST_KM, _TIMES_THE_SPREAD = 40, 4
# So many distinct positions together are a part of the study, however remote.
_GROUP = 5
_NATIONAL_KM = 150
# The middle of each part of overseas France.
_OVERSEAS = np.array(
    [(-61.8, 16.2), (-53.1, 4), (-56.3, 46.9), (55.5, -21.1), (45.1, -12.8), (165.8, -21.3),
     (-150.3, -17.2), (-177.1, -13.8)]
)  # fmt: skip
_OVERSEAS_KM = 300


def warn_of_strays(demand: Spots, sites: Spots, record: Provenance) -> tuple[Mask, Mask]:
    """Name the places that are swapped, at 0, 0, or alone and far away. Return which they are."""
    everywhere = np.vstack([demand.xyz, sites.xyz])
    middle = np.median(np.unique(everywhere, axis=0), axis=0)
    spread = max(_spread(layer.xyz, middle) for layer in (demand, sites))
    reach = max(_LEAST_KM, _TIMES_THE_SPREAD * spread)
    out = np.linalg.norm(everywhere - middle, axis=1)
    rest, half = everywhere[out <= reach], everywhere[out <= np.median(out)]

    def check(own: Spots, other: Spots, what: str) -> Mask:
        gap = km_to_nearest(own.xyz, rest) - own.radius
        # Most of a layer may be swapped, which widens the spread: so ask the inner half.
        inner = km_to_nearest(own.xyz, half)
        zero = (np.abs(own.lonlat) < 1e-6).all(axis=1) & (inner > _LEAST_KM)
        swapped = inner > 1000
        turned = in_space(own.lonlat[swapped, ::-1])
        swapped[swapped] = km_to_nearest(turned, everywhere[out <= min(reach, 1000)]) < 100
        far = (gap > reach) & ~zero & ~swapped
        at = own.xyz[far]
        real = (other.km_from(at) < reach) | (km_to_nearest(at, own.xyz, _GROUP) < reach)
        if spread > _NATIONAL_KM:
            real |= km_to_nearest(at, in_space(_OVERSEAS)) < _OVERSEAS_KM
        far[far] = ~real

        def with_gap(i: int) -> str:
            return tr("{place} ({km:,.0f} km)", place=own.label(i), km=arc(gap[i]))

        for mask, describe, message in (
            (zero, own.label, _ZERO),
            (swapped, own.label, _SWAPPED),
            (far, with_gap, _FAR),
        ):
            if mask.any():
                record.warn(message, what=what, places=name_first(np.flatnonzero(mask), describe))
        return np.asarray(zero | swapped | far)

    return check(demand, sites, tr("In the demand")), check(sites, demand, tr("Among the sites"))


def _spread(points: Floats, middle: Floats) -> float:
    km = np.linalg.norm(np.unique(points, axis=0) - middle, axis=1)
    return float(np.quantile(km, 0.5, method="lower"))


_ZERO = tr(
    "{what}, the position is 0, 0 for {places}, as a geocoder leaves it when it fails. Give the "
    "real position, or remove the row."
)
_SWAPPED = tr(
    "{what}, latitude and longitude seem to be swapped for {places}: the other way round, the "
    "position would be among the other places. Swap the two."
)
_FAR = tr(
    "{what}, the position is far from all the other places for {places}. Check its coordinates: a "
    "geocoder may have picked a namesake."
)
