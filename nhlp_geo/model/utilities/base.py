"""What every utility is given, and what it must do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from nhlp_geo.arguments import Floats, number
from nhlp_geo.errors import InputError
from nhlp_geo.locale import Message, name_some
from nhlp_geo.model.study_options import StudyOption
from nhlp_geo.model.uncertainty import Uncertainty
from nhlp_geo.model.utilities import france

#: The weight of distance for buyers who mind it most, and for those who mind price most.
DISTANCE_WEIGHTS = {"distance": 2 / 3, "price": 1 / 3}


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What buyers see. `distance` has a row per source; `attributes` hold a value per site.

    `radius` is each source's, in km. `straight` says that the distances are straight lines.
    """

    distance: Floats
    price: Floats
    purchasing_power: Floats
    distance_weight: Floats
    attributes: Mapping[str, Floats] = field(default_factory=dict)
    unit: str = "km"
    radius: Floats | None = None
    straight: bool = False


class Utility(StudyOption, ABC):
    """A frozen dataclass that turns criteria into a table. Its fields are keys of a study."""

    _option = "utility"
    #: Whether a site's worth moves with the list of sites, so that two lists do not compare.
    _relative: ClassVar[bool] = False
    #: Whether, with no preference given, poorer buyers mind price more.
    _weighs_by_income: ClassVar[bool] = False
    #: Whether it reads the weight of distance that `preference` sets.
    _weighs_distance: ClassVar[bool] = True
    #: Whether it reads the `radius` and `straight` of its criteria, which take work to find.
    _reads_geometry: ClassVar[bool] = False
    #: A record of what was doubtful in the fit that made it, for every plan that rests on it.
    _doubts: Any = None

    @abstractmethod
    def table(self, criteria: Criteria, shift: float = 0) -> Floats:
        """Return u (2). A positive `shift` is the distance scenario, a negative one the price's."""

    def _check(self, uncertainty: Uncertainty | None) -> Message | None:  # noqa: ARG002
        """Refuse an uncertainty that has no meaning with this utility, or return a warning."""
        return None

    def _notes(self, criteria: Criteria) -> list[Message]:  # noqa: ARG002
        """Say what is assumed in order to apply this utility to some criteria."""
        return []

    def _aligned(self, align: Callable[[Any], Floats]) -> Self:  # noqa: ARG002
        """Return this utility with any table by ids put, by `align`, in the order of a study."""
        return self

    def _stored(self) -> Floats | None:
        """Return the table, if the keys of a study cannot make it again and a plan must keep it."""
        return None

    def _validation(self) -> dict[str, Any]:
        """Say how well this kind predicted the census's moves. The figures are None if untested."""
        untested = {"share_predicted": None, "mean_trip": None}
        return {"kind": self._kind, **france.VALIDATION.get(self._kind, untested), **france.CENSUS}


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


def check_ideals(attributes: Mapping[str, float], ideals: Mapping[str, float]) -> None:
    """Check that the ideal home, which scores 0, has a value for each attribute."""
    if stray := name_some(name for name in ideals if name not in attributes):
        raise InputError("`ideals` names {it}, which has no weight in `attributes`.", it=stray)
    if open_ended := [n for n, weight in attributes.items() if weight > 0 and n not in ideals]:
        raise InputError(
            "More is better for {names}, so give in `ideals` the value that fully satisfies a "
            "buyer.",
            names=name_some(open_ended),
        )
