"""The paper's utility, by z-scores."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, positive
from nhlp_geo.model.utilities.base import Criteria, Utility, by_column, price_gaps


@dataclass(frozen=True, kw_only=True)
class ZScoreUtility(Utility):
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

    _kind, _relative, _weighs_by_income = "zscore", True, True

    logit_scale: float = 1
    attributes: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "logit_scale", positive("logit_scale", self.logit_scale))
        object.__setattr__(self, "attributes", by_column("attributes", self.attributes))

    def table(self, criteria: Criteria, shift: float = 0) -> Floats:
        """Return the utilities, with `shift` added to each weight of distance."""
        weight = np.clip(criteria.distance_weight[:, None] + shift, 0, 1)
        value: Floats = -weight * z_scores(criteria.distance)
        value -= (1 - weight) * z_scores(price_gaps(criteria.price, criteria.purchasing_power))
        for name, coefficient in self.attributes.items():
            value += coefficient * z_scores(criteria.attributes[name][None, :])
        value *= self.logit_scale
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
