"""A utility with coefficients on a fixed scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from nhlp_geo.arguments import Floats, number, positive
from nhlp_geo.model.utilities.base import Criteria, Utility, by_column, check_ideals, price_gaps


@dataclass(frozen=True, kw_only=True)
class FixedUtility(Utility):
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

    _kind = "fixed"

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
            object.__setattr__(self, name, by_column(name, getattr(self, name)))
        check_ideals(self.attributes, self.ideals)

    def table(self, criteria: Criteria, shift: float = 0) -> Floats:
        """Return the utilities, with the two coefficients scaled by 1 + `shift` and 1 - `shift`."""
        weight = criteria.distance_weight[:, None]
        gaps = price_gaps(criteria.price, criteria.purchasing_power)
        # An even weight of 1/2 leaves both coefficients as they were stated.
        value: Floats = -2 * weight * (1 + shift) * self.per_distance * criteria.distance
        value -= 2 * (1 - weight) * (1 - shift) * 100 * self.per_price_gap * gaps
        for name, coefficient in self.attributes.items():
            beyond = criteria.attributes[name] - self.ideals.get(name, 0)
            value += np.minimum(coefficient * beyond, 0)
        value *= self.logit_scale
        return value
