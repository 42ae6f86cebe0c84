"""What a planner asks, apart from the data; and the same as flat options, for files."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

from pandas import DataFrame

from nhlp_geo.arguments import number, whole_number
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.locale import Option, tr
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Uncertainty
from nhlp_geo.model.budget import LEVELS
from nhlp_geo.model.problem import OBJECTIVES
from nhlp_geo.model.study_options import read_option
from nhlp_geo.model.uncertainty import checked_uncertainty
from nhlp_geo.model.utilities import UTILITIES, Utility
from nhlp_geo.model.utilities.base import DISTANCE_WEIGHTS
from nhlp_geo.model.utilities.table import TableUtility
from nhlp_geo.planning.fitting.fit import read_fit

_PLAIN = ("max_sites", "budget", "budget_per_dwelling", "preference", "objective")


@dataclass(frozen=True, kw_only=True)
class Question:
    """The modelling options of `locate`, checked before any file is read."""

    max_sites: int
    budget: float | None = None
    budget_per_dwelling: float | str | None = None
    preference: float | str | None = None
    objective: str = "satisfaction"
    utility: Utility | DataFrame | None = None
    uncertainty: Uncertainty | None = None

    def __post_init__(self) -> None:
        whole_number("max_sites", self.max_sites, least=1)
        if self.budget is not None and self.budget_per_dwelling is not None:
            raise InputError("Give `budget` or `budget_per_dwelling`, not both.")
        if self.budget is not None:
            number("budget", self.budget)
        if isinstance(self.budget_per_dwelling, str) and self.budget_per_dwelling not in LEVELS:
            raise unknown_choice(tr("budget level"), self.budget_per_dwelling, LEVELS)
        if isinstance(self.preference, str):
            if self.preference not in (named := (*DISTANCE_WEIGHTS, "income")):
                raise unknown_choice(Option("preference"), self.preference, named)
        elif self.preference is not None:
            number(tr("`preference`, the weight of distance,"), self.preference, most=1)
        if self.objective not in OBJECTIVES:
            raise unknown_choice(Option("objective"), self.objective, OBJECTIVES)
        checked_uncertainty(self.uncertainty)
        self._check_utility()

    def _check_utility(self) -> None:
        if isinstance(self.utility, DataFrame):
            object.__setattr__(self, "utility", TableUtility(self.utility))
        if not isinstance(self.utility, Utility | None):
            kinds = ", ".join([*(f"{kind.__name__}(...)" for kind in UTILITIES), "DataFrame"])
            raise InputError(
                "`utility` must be one of {kinds}, not {given!r}.", kinds=kinds, given=self.utility
            )
        if self.preference is not None and not self.tastes._weighs_distance:
            raise InputError(
                "`preference` has no meaning with this utility, which weighs distance against "
                "price itself. Leave it out."
            )
        self.tastes._check(self.uncertainty)

    @property
    def tastes(self) -> Utility:
        """The utility that was given, else the default."""
        return self.utility or UTILITIES[0]()

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Read a question from the keys of a study file. Other keys are ignored."""
        return cls(
            **{name: options[name] for name in _PLAIN if options.get(name) is not None},
            utility=utility_from(options),
            uncertainty=uncertainty_from(options),
        )

    def options(self) -> dict[str, Any]:
        """Return the question under the keys of a study file."""
        plain = {name: getattr(self, name) for name in _PLAIN}
        return plain | self.tastes._options() | uncertainty_options(self.uncertainty)


def utility_from(options: Mapping[str, Any]) -> Utility | None:
    """Read a utility from the keys of a study file, where it may be the path of a fit.

    Keys that are stated beside a fit replace its own.
    """
    named = options.get("utility")
    if isinstance(named, Utility):
        return named
    if isinstance(named, PathLike) or (isinstance(named, str) and named.lower().endswith(".json")):
        fitted = read_fit(named).utility._options()
        stated = {key: options[key] for key in fitted if options.get(key) not in (None, {})}
        options = {**options, **fitted, **stated, "utility": fitted["utility"]}
    elif named == TableUtility._kind:
        raise InputError(
            "That plan's utilities were a table given in Python, which a study cannot name. Call "
            "locate with the table, or choose another `utility`."
        )
    return read_option(UTILITIES, options, UTILITIES[0]._kind)


def uncertainty_from(options: Mapping[str, Any]) -> Uncertainty | None:
    """Read an uncertainty set from the keys of a study file."""
    return checked_uncertainty(
        read_option([DemandUncertainty, PreferenceUncertainty], options, None)
    )


def uncertainty_options(uncertainty: Uncertainty | None) -> dict[str, Any]:
    """Return an uncertainty set under the keys of a study file."""
    return uncertainty._options() if uncertainty else {"uncertainty": None}
