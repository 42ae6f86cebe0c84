"""What every utility is given, and what it must do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from nhlp_geo.arguments import Floats, number
from nhlp_geo.errors import InputError
from nhlp_geo.model.study_options import StudyOption

#: The weight of distance for buyers who mind it most, and for those who mind price most.
DISTANCE_WEIGHTS = {"distance": 2 / 3, "price": 1 / 3}


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What buyers see. `distance` has a row per source; `attributes` hold a value per site."""

    distance: Floats
    price: Floats
    purchasing_power: Floats
    distance_weight: Floats
    attributes: Mapping[str, Floats] = field(default_factory=dict)


class Utility(StudyOption, ABC):
    """A frozen dataclass that turns criteria into a table. Its fields are keys of a study."""

    _option = "utility"
    #: Whether a site's worth moves with the list of sites, so that two lists do not compare.
    _relative: ClassVar[bool] = False
    #: Whether, with no preference given, poorer buyers mind price more.
    _weighs_by_income: ClassVar[bool] = False

    @abstractmethod
    def table(self, criteria: Criteria, shift: float = 0) -> Floats:
        """Return u (2). A positive `shift` is the distance scenario, a negative one the price's."""


def price_gaps(price: Floats, purchasing_power: Floats) -> Floats:
    """Return how far each price lies from each source's purchasing power, as a fraction of it."""
    gaps: Floats = np.abs(price[None, :] / purchasing_power[:, None] - 1)
    return gaps


def weights_by_income(income: Floats, demand: Floats) -> Floats:
    """Let sources below the buyers' mean income mind price most, and the others distance."""
    poorer = income < np.average(income, weights=demand) * (1 - 1e-12)
    return np.where(poorer, DISTANCE_WEIGHTS["price"], DISTANCE_WEIGHTS["distance"])


def by_column(name: str, values: object) -> dict[str, float]:
    """Check an option that gives a number to each of some site columns."""
    if not isinstance(values, Mapping):
        raise InputError(
            "{name} must map site columns to numbers, as in {{'station_km': -0.3}}.", name=name
        )
    return {key: number(f"{name}[{key!r}]", v, least=-math.inf) for key, v in values.items()}
