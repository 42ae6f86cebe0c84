"""What a planner asks, apart from the data; and the same as flat options, for files."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

from pandas import DataFrame, Series

from nhlp_geo.arguments import number, whole_number
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.utilities import read_utilities
from nhlp_geo.locale import Option, tr
from nhlp_geo.model import DemandUncertainty, FittedUtility, PreferenceUncertainty, Uncertainty
from nhlp_geo.model.budget import LEVELS
from nhlp_geo.model.problem import OBJECTIVES
from nhlp_geo.model.study_options import read_option
from nhlp_geo.model.uncertainty import checked_uncertainty
from nhlp_geo.model.utilities import UTILITIES, Utility
from nhlp_geo.model.utilities.base import DISTANCE_WEIGHTS
from nhlp_geo.model.utilities.table import TableUtility
from nhlp_geo.planning.fitting.fit import read_fit

#: A utility, a table, or what a study file would give: a kind's name, or a fit's or a table's path.
GivenUtility: TypeAlias = Utility | DataFrame | Series | str | PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Question:
    """The modelling options of `locate`, checked before any file is read."""

    #: Whether the sizes are decided too.
    allocates: ClassVar[bool] = False
    _plain: ClassVar[tuple[str, ...]] = (
        "max_sites", "budget", "budget_per_dwelling", "preference", "objective",
    )  # fmt: skip
    _objectives: ClassVar[tuple[str, ...]] = tuple(OBJECTIVES)
    _default_utility: ClassVar[type[Utility]] = UTILITIES[0]

    max_sites: int | None
    budget: float | None = None
    budget_per_dwelling: float | str | None = None
    preference: float | str | None = None
    objective: str = "satisfaction"
    utility: GivenUtility = None
    uncertainty: Uncertainty | None = None

    def __post_init__(self) -> None:
        if self.max_sites is not None or not self.allocates:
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
        if self.objective not in self._objectives:
            raise unknown_choice(Option("objective"), self.objective, self._objectives)
        checked_uncertainty(self.uncertainty)
        self._check_utility()

    def _check_utility(self) -> None:
        given: object = self.utility
        if isinstance(given, str | PathLike):
            given = utility_from({"utility": given}, self._default_utility)
        elif isinstance(given, Series | DataFrame):
            given = TableUtility(given.to_frame("utility") if isinstance(given, Series) else given)
        if not isinstance(given, Utility | None):
            kinds = ", ".join([*(f"{kind.__name__}(...)" for kind in UTILITIES), "DataFrame"])
            raise InputError(
                "`utility` must be one of {kinds}, not {given!r}.", kinds=kinds, given=type(given)
            )
        object.__setattr__(self, "utility", given)
        if self.preference is not None and not self.tastes._weighs_distance:
            raise InputError(
                "`preference` has no meaning with this utility, which weighs distance against "
                "price itself. Leave it out."
            )
        self.tastes._check(self.uncertainty)

    @property
    def tastes(self) -> Utility:
        """The utility that was given, else the default."""
        return self.utility if isinstance(self.utility, Utility) else self._default_utility()

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Read a question from the keys of a study file. Other keys are ignored."""
        return cls(
            **{name: options[name] for name in cls._plain if options.get(name) is not None},
            utility=utility_from(options, cls._default_utility),
            uncertainty=uncertainty_from(options),
        )

    def options(self) -> dict[str, Any]:
        """Return the question under the keys of a study file."""
        plain = {name: getattr(self, name) for name in self._plain}
        return plain | self.tastes._options() | uncertainty_options(self.uncertainty)


@dataclass(frozen=True, kw_only=True)
class AllocationQuestion(Question):
    """The modelling options of `allocate`."""

    allocates = True
    _plain = ("dwellings", "max_sites", "min_dwellings", "budget", "budget_per_dwelling")
    _objectives = ("access",)
    _default_utility = FittedUtility

    dwellings: int | None = None
    max_sites: int | None = None
    min_dwellings: float | None = None
    objective: str = "access"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dwellings is not None:
            whole_number("dwellings", self.dwellings, least=1)
        if self.min_dwellings is not None:
            number("min_dwellings", self.min_dwellings)

    def options(self) -> dict[str, Any]:
        """Return the question under the keys of a study file."""
        return {"model": "allocation", "objective": self.objective, **super().options()}


def question_from(options: Mapping[str, Any]) -> Question:
    """Read the question that a study's `model` names."""
    kind = AllocationQuestion if options.get("model") == "allocation" else Question
    return kind.from_options(options)


def utility_from(options: Mapping[str, Any], default: type[Utility]) -> Utility | None:
    """Read a utility from the keys of a study file, where it may be the path of a fit or a table.

    Keys that are stated beside a fit replace its own.
    """
    named = options.get("utility")
    if isinstance(named, Utility):
        return named
    if isinstance(named, PathLike) and not Path(named).is_dir():
        named = str(named)
    if isinstance(named, PathLike) or (isinstance(named, str) and named.lower().endswith(".json")):
        stored = read_fit(named).utility
        fitted = stored._options()
        stated = {key: options[key] for key in fitted if options.get(key) not in (None, {})}
        options = {**options, **fitted, **stated, "utility": fitted["utility"]}
        utility = read_option(UTILITIES, options, default._kind)
        object.__setattr__(utility, "_doubts", stored._doubts)
        return utility
    if isinstance(named, str) and Path(named.partition("|")[0]).suffix:
        reading = {key: options.get(key) for key in ("encoding", "decimal")}
        return TableUtility(read_utilities(named, **reading))
    if named == TableUtility._kind:
        raise InputError(
            "That plan's utilities were a table given in Python, which a study cannot name. Call "
            "locate with the table, or choose another `utility`."
        )
    return read_option(UTILITIES, options, default._kind)


def uncertainty_from(options: Mapping[str, Any]) -> Uncertainty | None:
    """Read an uncertainty set from the keys of a study file."""
    return checked_uncertainty(
        read_option([DemandUncertainty, PreferenceUncertainty], options, None)
    )


def uncertainty_options(uncertainty: Uncertainty | None) -> dict[str, Any]:
    """Return an uncertainty set under the keys of a study file."""
    return uncertainty._options() if uncertainty else {"uncertainty": None}
