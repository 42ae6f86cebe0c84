"""What a planner asks, apart from the data; and the same as flat options, for files."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from nhlp_geo.arguments import number, whole_number
from nhlp_geo.errors import InputError, flag, unknown_choice
from nhlp_geo.model import (
    DemandUncertainty,
    FixedUtility,
    PreferenceUncertainty,
    Uncertainty,
    Utility,
    ZScoreUtility,
)
from nhlp_geo.model.budget import LEVELS
from nhlp_geo.model.problem import OBJECTIVES
from nhlp_geo.model.uncertainty import checked_uncertainty
from nhlp_geo.model.utility import DISTANCE_WEIGHTS

_UNCERTAINTIES = {"demand": DemandUncertainty, "preference": PreferenceUncertainty}
_UTILITIES = {"zscore": ZScoreUtility, "fixed": FixedUtility}
_NEEDED = ("gamma", "deviation", "per_distance", "per_price_gap")
_PLAIN = ("max_sites", "budget", "budget_per_dwelling", "preference", "objective")


@dataclass(frozen=True, kw_only=True)
class Question:
    """The modelling options of `locate`, checked before any file is read."""

    max_sites: int
    budget: float | None = None
    budget_per_dwelling: float | str | None = None
    preference: float | str | None = None
    objective: str = "satisfaction"
    utility: Utility | None = None
    uncertainty: Uncertainty | None = None

    def __post_init__(self) -> None:
        whole_number("max_sites", self.max_sites, least=1)
        if self.budget is not None and self.budget_per_dwelling is not None:
            raise InputError("Give budget or budget_per_dwelling, not both.")
        if self.budget is not None:
            number("budget", self.budget)
        if isinstance(self.budget_per_dwelling, str) and self.budget_per_dwelling not in LEVELS:
            raise unknown_choice("budget level", self.budget_per_dwelling, LEVELS)
        if isinstance(self.preference, str):
            if self.preference not in (named := (*DISTANCE_WEIGHTS, "income")):
                raise unknown_choice("preference", self.preference, named)
        elif self.preference is not None:
            number("preference, the weight of distance,", self.preference, most=1)
        if self.objective not in OBJECTIVES:
            raise unknown_choice("objective", self.objective, OBJECTIVES)
        if not isinstance(self.utility, ZScoreUtility | FixedUtility | None):
            raise InputError(
                f"utility must be ZScoreUtility(...) or FixedUtility(...), not {self.utility!r}."
            )
        checked_uncertainty(self.uncertainty)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Read a question from the keys of a study file. Other keys are ignored."""
        on_a_scale = options.get("per_distance") is not None
        return cls(
            **{name: options[name] for name in _PLAIN if options.get(name) is not None},
            utility=_build(
                "utility",
                options.get("utility") or ("fixed" if on_a_scale else "zscore"),
                _UTILITIES,
                options,
            ),
            uncertainty=uncertainty_from(options),
        )

    def options(self) -> dict[str, Any]:
        """Return the question under the keys of a study file."""
        return {
            **{name: getattr(self, name) for name in _PLAIN},
            **_flatten("utility", self.utility or ZScoreUtility(), _UTILITIES),
            **uncertainty_options(self.uncertainty),
        }


def uncertainty_from(options: Mapping[str, Any]) -> Uncertainty | None:
    """Read an uncertainty set from the keys of a study file."""
    implied = "demand" if options.get("deviation") is not None else None
    kind = options.get("uncertainty") or implied
    built: Uncertainty | None = _build(
        "uncertainty", None if kind == "none" else kind, _UNCERTAINTIES, options
    )
    return built


def uncertainty_options(uncertainty: Uncertainty | None) -> dict[str, Any]:
    """Return an uncertainty set under the keys of a study file."""
    if uncertainty is None:
        return {"uncertainty": None}
    options = _flatten("uncertainty", uncertainty, _UNCERTAINTIES)
    if "deviation" in options:
        options["deviation"] = np.asarray(options["deviation"], dtype=float).tolist()
    return options


def _flatten(option: str, value: Any, kinds: Mapping[str, type]) -> dict[str, Any]:
    kind = next(name for name, kind in kinds.items() if isinstance(value, kind))
    return {option: kind, **asdict(value)}


def _build(
    option: str, kind: str | None, kinds: Mapping[str, Any], given: Mapping[str, Any]
) -> Any:
    """Make the object that `option` names from its own keys, refusing those of other kinds."""
    if kind is not None and kind not in kinds:
        raise unknown_choice(option, kind, kinds)
    keys = {name: [field.name for field in fields(made)] for name, made in kinds.items()}
    own = keys.get(kind or "", [])
    for key in sorted({key for each in keys.values() for key in each} - set(own)):
        if given.get(key) is not None:
            owners = " or ".join(name for name in kinds if key in keys[name])
            raise InputError(f"{flag(key)} has no effect without --{option} {owners}.")
    if missing := [flag(key) for key in own if key in _NEEDED and given.get(key) is None]:
        raise InputError(f"--{option} {kind} needs {' and '.join(missing)}.")
    if kind is None:
        return None
    return kinds[kind](**{key: given[key] for key in own if given.get(key) is not None})
