"""What a site is worth to a buyer: the paper's z-scores, or coefficients on a fixed scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, number, positive
from nhlp_geo.errors import InputError, name_some

#: The weight of distance for buyers who mind it most, and for those who mind price most.
DISTANCE_WEIGHTS = {"distance": 2 / 3, "price": 1 / 3}


@dataclass(frozen=True)
class Criteria:
    """What buyers see. Tables have a row per source; `attributes` hold a value per site."""

    distance: Floats
    price_gap: Floats
    distance_weight: Floats
    attributes: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ZScoreUtility:
    """The paper's utility: distance and price gap, each standardised over a source's sites.

    It needs no calibration, but it moves with the list of sites.

    Parameters
    ----------
    logit_scale
        Multiplies every utility. Above 1, buyers crowd more into their favourite site.
    attributes
        Weights of further site columns, per standard deviation. A negative weight means that
        less is better, as for the distance to a station.
    """

    logit_scale: float = 1
    attributes: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "logit_scale", positive("logit_scale", self.logit_scale))
        object.__setattr__(self, "attributes", _by_column("attributes", self.attributes))


@dataclass(frozen=True, kw_only=True)
class FixedUtility:
    """A utility that does not depend on the other sites: 0 for the ideal home, less for any other.

    Parameters
    ----------
    per_distance
        Utility lost per km, or per minute if the distances are times.
    per_price_gap
        Utility lost per 1 % between the price and the buyer's purchasing power.
    logit_scale
        Multiplies every utility.
    attributes
        Utility per unit of further site columns. A negative weight means that less is better.
    ideals
        The value of each attribute beyond which nothing more is gained. It is 0 by default where
        less is better, and must be given where more is better.
    """

    per_distance: float
    per_price_gap: float
    logit_scale: float = 1
    attributes: Mapping[str, float] = field(default_factory=dict)
    ideals: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("per_distance", "per_price_gap"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        object.__setattr__(self, "logit_scale", positive("logit_scale", self.logit_scale))
        for name in ("attributes", "ideals"):
            object.__setattr__(self, name, _by_column(name, getattr(self, name)))
        if stray := [name for name in self.ideals if name not in self.attributes]:
            raise InputError(f"ideals names {name_some(stray)}, which has no weight in attributes.")
        if open_ended := [n for n, w in self.attributes.items() if w > 0 and n not in self.ideals]:
            raise InputError(
                f"More is better for {name_some(open_ended)}, so give in ideals the value that "
                "fully satisfies a buyer."
            )


Utility = ZScoreUtility | FixedUtility


def utilities(utility: Utility, criteria: Criteria, shift: float = 0) -> Floats:
    """Return u (2). A positive `shift` gives the distance scenario, a negative one the price's."""
    weight = criteria.distance_weight[:, None]
    if isinstance(utility, ZScoreUtility):
        weight = np.clip(weight + shift, 0, 1)
        value = -weight * z_scores(criteria.distance)
        value -= (1 - weight) * z_scores(criteria.price_gap)
        for name, coefficient in utility.attributes.items():
            value += coefficient * z_scores(criteria.attributes[name][None, :])
    else:
        # An even weight of 1/2 leaves both coefficients as they were stated.
        value = -2 * weight * (1 + shift) * utility.per_distance * criteria.distance
        value -= 2 * (1 - weight) * (1 - shift) * 100 * utility.per_price_gap * criteria.price_gap
        for name, coefficient in utility.attributes.items():
            beyond = criteria.attributes[name] - utility.ideals.get(name, 0)
            value += np.minimum(coefficient * beyond, 0)
    value *= utility.logit_scale
    return value


def z_scores(table: Floats) -> Floats:
    """Standardise each row by its sample deviation. A constant row scores 0."""
    centred: Floats = table - table.mean(axis=1, keepdims=True)
    if table.shape[1] > 1:
        deviation = centred.std(axis=1, ddof=1, keepdims=True)
        # Equal values can differ in their last bits, which must not be blown up to unit size.
        varies: NDArray[np.bool_] = deviation > 1e-12 * np.abs(table).max(axis=1, keepdims=True)
        centred /= np.where(varies, deviation, np.inf)
    return centred


def price_gaps(price: Floats, purchasing_power: Floats) -> Floats:
    """Return how far each price lies from each source's purchasing power, as a fraction of it."""
    gaps: Floats = np.abs(price[None, :] / purchasing_power[:, None] - 1)
    return gaps


def weights_by_income(income: Floats, demand: Floats) -> Floats:
    """Let sources below the buyers' mean income mind price most, and the others distance."""
    poorer = income < np.average(income, weights=demand) * (1 - 1e-12)
    return np.where(poorer, DISTANCE_WEIGHTS["price"], DISTANCE_WEIGHTS["distance"])


def _by_column(name: str, values: object) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must map site columns to numbers, as in {{'station_km': -0.3}}.")
    return {key: number(f"{name}[{key!r}]", v, least=-math.inf) for key, v in values.items()}
