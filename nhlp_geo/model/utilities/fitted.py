"""A utility fitted to the moves that people made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nhlp_geo.arguments import Floats, number, positive
from nhlp_geo.errors import unknown_choice
from nhlp_geo.locale import Message, Option, tr
from nhlp_geo.model.logit.choice_sets import in_blocks
from nhlp_geo.model.logit.terms import COMMUNE_TERMS
from nhlp_geo.model.utilities import france
from nhlp_geo.model.utilities.base import Criteria, Utility, by_column, check_ideals

#: How much longer a road is than the straight line.
DETOUR = 1.25
#: The km/h at which minutes and km are converted, by default.
SPEED = 40.0
_UNKNOWN_RADIUS = 1.0


@dataclass(frozen=True, kw_only=True)
class FittedUtility(Utility):
    """A utility fitted to real moves. With no arguments, to those of the French census.

    It is ``-decay * ln(1 + trip) - price_sensitivity * |ln(price / purchasing power)|``, and does
    not depend on the other sites. `fit_utility` makes one from other moves.

    Parameters
    ----------
    decay
        How fast a site's appeal falls with the trip. At 2, twice as far draws about a quarter.
    price_sensitivity
        The same for the ratio of its price to the buyer's means. The census tells it poorly.
    attributes
        Utility per unit of further site columns. A negative weight means that less is better.
    ideals
        The value of each attribute that scores 0. It is 0 by default where less is better, and
        must be given where more is better.
    trip_unit
        "km" or "min": the unit for which `decay` holds.
    trip_speed
        The km/h at which trips in the other unit are converted.
    commune_terms
        The coefficients that describe a commune and not a site, for `predict_moves`.
    """

    _kind, _weighs_distance, _reads_geometry = "fitted", False, True

    decay: float = france.COEFFICIENTS["decay"]
    price_sensitivity: float = france.COEFFICIENTS["price_sensitivity"]
    attributes: Mapping[str, float] = field(default_factory=dict)
    ideals: Mapping[str, float] = field(default_factory=dict)
    trip_unit: str = "km"
    trip_speed: float = SPEED
    commune_terms: Mapping[str, float] = field(
        default_factory=lambda: {name: france.COEFFICIENTS[name] for name in COMMUNE_TERMS}
    )

    def __post_init__(self) -> None:
        for name in ("decay", "price_sensitivity"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        object.__setattr__(self, "trip_speed", positive("trip_speed", self.trip_speed))
        for name in ("attributes", "ideals", "commune_terms"):
            object.__setattr__(self, name, by_column(name, getattr(self, name)))
        check_ideals(self.attributes, self.ideals)
        if self.trip_unit not in ("km", "min"):
            raise unknown_choice(Option("trip_unit"), self.trip_unit, ("km", "min"))
        for name in self.commune_terms.keys() - COMMUNE_TERMS:
            raise unknown_choice(Option("commune_terms"), name, COMMUNE_TERMS)

    def table(self, criteria: Criteria, shift: float = 0) -> Floats:
        """Return the utilities, with the two coefficients scaled by 1 + `shift` and 1 - `shift`."""
        sources, sites = criteria.distance.shape
        radius = np.full(sources, _UNKNOWN_RADIUS) if criteria.radius is None else criteria.radius
        detour, units = DETOUR if criteria.straight else 1, (criteria.unit, self.trip_unit)
        price, power = np.log(criteria.price), np.log(criteria.purchasing_power)
        further = np.zeros(sites)
        for name, weight in self.attributes.items():
            further += weight * (criteria.attributes[name] - self.ideals.get(name, 0))
        # A few rows at a time, so that the result is the only large array.
        value = np.empty((sources, sites))
        for rows in in_blocks(np.arange(sources), sites):
            trips = as_trips(criteria.distance[rows], radius[rows], detour, units, self.trip_speed)
            value[rows] = (
                further
                - (1 + shift) * self.decay * np.log1p(trips)
                - (1 - shift) * self.price_sensitivity * np.abs(price - power[rows, None])
            )
        return value

    def _notes(self, criteria: Criteria) -> list[Message]:
        return [
            tr(
                "A source is an area, so the fitted utility takes no trip as shorter than half its "
                "radius, or than 0.5 km for a point."
            ),
            *trip_notes(criteria.straight, (criteria.unit, self.trip_unit), self.trip_speed),
        ]

    def _validation(self) -> dict[str, Any]:
        shipped = self == FittedUtility(trip_speed=self.trip_speed)
        return super()._validation() | {"shipped": shipped}


def trip_notes(straight: bool, units: tuple[str, str], speed: float) -> list[Message]:
    """Say how `as_trips` changes a table."""
    lengthened = tr(
        "The fitted utility multiplies straight lines by {detour:g}, to stand for roads.",
        detour=DETOUR,
    )
    converted = tr(
        "The utility was fitted in {fitted} and the trips are in {given}, so it converts them at "
        "{speed:g} km/h. Change that with `trip_speed`.",
        given=units[0],
        fitted=units[1],
        speed=speed,
    )
    return [lengthened] * straight + [converted] * (units[0] != units[1])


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
