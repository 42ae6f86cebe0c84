"""What a mover sees in a destination. A new term is one entry in `TERMS`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, Indices

#: Beyond this trip people are changing region, and distance deters them less.
LONG_TRIP = 100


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


def _decay_by_size(pairs: Pairs) -> NDArray[Any]:
    """Let people from small communes mind distance more. It is centred on 3,000 households too."""
    return np.asarray(np.log(pairs.zones.households[pairs.origin] / 3000) * np.log1p(pairs.trip))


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
    "decay_by_size": _decay_by_size,
    "density": _density,
    "long_trip": lambda pairs: np.log(np.maximum(pairs.trip / LONG_TRIP, 1)),
}
#: The terms that describe communes or moves to another region: no part of a site's worth.
COMMUNE_TERMS = ("size", "home", "size_by_trip", "decay_by_size", "density", "long_trip")
