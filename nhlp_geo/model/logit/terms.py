"""What a mover sees in a destination. A new term is one entry in `TERMS`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, Indices

#: Beyond this trip people are changing region, and distance deters them less.
LONG_TRIP = 100
# Homes are counted in rings of this width in ln(1 + trip), the last of which has no end.
_RING, _RINGS = 0.1, 76
# The power of the trip as which the homes within it are taken to grow. It would be 2 on evenly
# peopled land. This one leaves the decay of France where it is without that term.
_GROWTH = 1.75


@dataclass(frozen=True, kw_only=True)
class Zones:
    """The places that people move between.

    Attributes
    ----------
    area
        In km², NaN where unknown.
    departement
        A number for each département.
    trips
        Gives the trips from some origins to every zone, none of them 0.
    columns
        The values of the user's own terms.
    """

    households: Floats
    price: Floats
    area: Floats
    departement: Indices
    trips: Callable[[Indices], Floats]
    columns: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def homes_within(self) -> Floats:
        """The households within 0, 1, 2... rings of each zone."""
        within = np.zeros((len(self.households), _RINGS + 1))
        for zone, row in enumerate(within):
            ring = np.minimum(np.log1p(self.trips(np.array([zone]))[0]) / _RING, _RINGS - 1)
            row[1:] = np.bincount(ring.astype(np.intp), self.households, _RINGS).cumsum()
        return within


@dataclass(frozen=True)
class Pairs:
    """Origins, destinations and the trips between them, as arrays that broadcast together."""

    zones: Zones
    origin: Indices
    destination: Indices
    trip: NDArray[np.floating[Any]]

    def at_destination(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return each destination's value."""
        return values[self.destination]

    def change(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return each destination's value less its origin's."""
        return np.asarray(values[self.destination] - values[self.origin])

    def term(self, name: str) -> NDArray[Any]:
        """Return one of `TERMS`, or a column of the zones."""
        if name in self.zones.columns:
            return self.at_destination(self.zones.columns[name])
        return TERMS[name](self)


Term = Callable[[Pairs], NDArray[Any]]


def _size_by_trip(pairs: Pairs) -> NDArray[Any]:
    """Let large communes draw from further away.

    It is centred, so that `decay` is that towards a town of 3,000 households and `size` that at
    the end of a trip of 10.
    """
    return np.asarray((pairs.term("size") - math.log(3000)) * np.log((1 + pairs.trip) / 11))


def _homes_nearer(pairs: Pairs) -> NDArray[Any]:
    """Let the homes that lie nearer than a destination keep people from it.

    They are counted against their usual growth with the trip. Else this term would take half of
    `decay`, and plans, which see no other homes, would send buyers too far.
    """
    within, log_trip = pairs.zones.homes_within, np.log1p(pairs.trip)
    along = np.minimum(log_trip / _RING, _RINGS - 1)
    ring = along.astype(np.intp)
    inner, outer = within[pairs.origin, ring], within[pairs.origin, ring + 1]
    homes = inner + (along - ring) * (outer - inner)
    least = pairs.zones.households[pairs.origin] / 2
    return np.asarray(_GROWTH * log_trip - np.log(np.maximum(homes, least)))


def _density(pairs: Pairs) -> NDArray[Any]:
    """Return the log of households per km². An unknown area is taken as the usual one."""
    area = pairs.zones.area
    usual = 1 if np.isnan(area).all() else np.nanmedian(area)
    return pairs.at_destination(np.log(pairs.zones.households / np.nan_to_num(area, nan=usual)))


#: The first two are negated, so that their coefficients are positive.
TERMS: dict[str, Term] = {
    "decay": lambda pairs: -np.log1p(pairs.trip),
    "price_sensitivity": lambda pairs: -np.abs(pairs.change(np.log(pairs.zones.price))),
    "size": lambda pairs: pairs.at_destination(np.log(pairs.zones.households)),
    "home": lambda pairs: pairs.origin == pairs.destination,
    "size_by_trip": _size_by_trip,
    "homes_nearer": _homes_nearer,
    "density": _density,
    "long_trip": lambda pairs: np.log(np.maximum(pairs.trip / LONG_TRIP, 1)),
}
#: The terms that describe communes or moves to another region: no part of a site's worth.
COMMUNE_TERMS = ("size", "home", "size_by_trip", "homes_nearer", "density", "long_trip")
