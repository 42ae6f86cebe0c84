"""The two uncertainty sets: how far demand or tastes may stray from the forecast."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import floats, number, whole_number
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model.study_options import StudyOption

SCENARIOS = ("distance", "price")


@dataclass(frozen=True)
class DemandUncertainty(StudyOption):
    """Some sources may bring more or fewer buyers than forecast.

    Parameters
    ----------
    gamma
        How many sources may deviate at once: all of them, if there are no more than that. A
        fraction lets one more deviate in part.
    deviation
        How far each may deviate, as a fraction of its demand: one number, or one per source.
        In `locate`, a Series or a dict is matched to the sources by id.
    """

    _option, _kind = "uncertainty", "demand"

    gamma: float
    deviation: ArrayLike | Mapping[object, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", number("gamma", self.gamma))
        given = self.deviation
        values = floats("deviation", list(given.values()) if isinstance(given, Mapping) else given)
        wrong = values[~((values >= 0) & (values <= 1))]
        if wrong.size:
            raise InputError(
                "`deviation` is a fraction of demand from 0 to 1 (0.3 for 30 %), not {values}.",
                values=name_some(f"{value:g}" for value in np.unique(wrong)),
            )

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"deviation": np.asarray(self.deviation, dtype=float).tolist()}


@dataclass(frozen=True)
class PreferenceUncertainty(StudyOption):
    """Some sources may care more about distance, or more about price, than assumed.

    Parameters
    ----------
    gamma
        How many sources may change at once, or how many may move to each scenario, as in
        ``{"distance": 3, "price": 8}``. A scenario that is left out gets 0.
    shift
        How far the weight of distance moves. `locate` builds the two scenarios from it; a
        `Problem` is given them ready made.
    """

    _option, _kind = "uncertainty", "preference"

    gamma: int | Mapping[str, int]
    shift: float = 1 / 3

    def __post_init__(self) -> None:
        object.__setattr__(self, "shift", number("shift", self.shift, most=1))
        if not isinstance(self.gamma, Mapping):
            object.__setattr__(self, "gamma", whole_number("gamma", self.gamma))
            return
        for name in self.gamma:
            if name not in SCENARIOS:
                raise unknown_choice(tr("scenario in `gamma`"), name, SCENARIOS)
        each = {
            name: whole_number(f"gamma[{name!r}]", self.gamma.get(name, 0)) for name in SCENARIOS
        }
        object.__setattr__(self, "gamma", each)


Uncertainty = DemandUncertainty | PreferenceUncertainty


def checked_uncertainty(value: object) -> Uncertainty | None:
    """Refuse anything but an uncertainty set or None."""
    if value is not None and not isinstance(value, DemandUncertainty | PreferenceUncertainty):
        raise InputError(
            "uncertainty must be None, DemandUncertainty(gamma, deviation) or "
            "PreferenceUncertainty(gamma), not {value!r}.",
            value=value,
        )
    return value
