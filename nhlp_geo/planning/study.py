"""From frames and a question to a `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs import (
    align_distances,
    check_study,
    match_ids,
    name_waypoints,
    read_demand,
    read_distances,
    read_sites,
)
from nhlp_geo.inputs.demand_checks import check_prices
from nhlp_geo.inputs.land import read_quotas
from nhlp_geo.inputs.site_rules import site_limits
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, Uncertainty
from nhlp_geo.model.allocation import AllocationProblem, Quota
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.problem import check_size
from nhlp_geo.model.utilities.base import DISTANCE_WEIGHTS, Criteria, weights_by_income
from nhlp_geo.model.utilities.fitted import radius_of
from nhlp_geo.outputs.labels import names, site_labels
from nhlp_geo.outputs.values import json_value
from nhlp_geo.planning.models import Allocation, Location, Model
from nhlp_geo.planning.question import AllocationQuestion, Question
from nhlp_geo.planning.trips import are_straight, areas
from nhlp_geo.planning.utility_tables import align_utilities
from nhlp_geo.provenance import Provenance

#: What a plan adds to its demand, by which an earlier plan's layer is known.
DEMAND_RESULTS = ("utility", "mean_distance", "mean_price")
# What a utility takes from the geometry is kept as a column and an option, which a saved plan
# holds exactly. Measured again after a change of CRS, it would move the objective.
_RADIUS, _STRAIGHT = "source_radius", "straight_lines"


@dataclass(frozen=True, eq=False)
class Study:
    """Checked layers, their distances by position, and the question asked of them.

    A row of `sites` is a column of the problem. Excluded sites hold zeros, and are never read.
    """

    demand: GeoDataFrame
    sites: GeoDataFrame
    distances: Floats
    unit: str
    question: Question
    provenance: Provenance
    #: Each quota as a summary holds it, with the `site_ids` that it covers.
    quotas: Sequence[Mapping[str, Any]] = ()

    def asking(self, **changes: object) -> "Study":
        """Return the same data with another question."""
        question = replace(self.question, **changes)  # type: ignore[arg-type]
        uncertainty = _by_position(question.uncertainty, self.demand)
        provenance = self.provenance
        if doubt := question.tastes._check(uncertainty):
            provenance = deepcopy(provenance)  # the plan that is being tested keeps its own
            provenance.warn(doubt)
        question = replace(question, uncertainty=uncertainty)
        return replace(self, question=question, provenance=provenance)

    @cached_property
    def model(self) -> Model[Any]:
        """The study as arrays."""
        uncertainty, scenarios = self.question.uncertainty, None
        criteria = self._criteria()
        if isinstance(uncertainty, PreferenceUncertainty):
            scenarios = {
                "distance": self._utilities(criteria, uncertainty.shift),
                "price": self._utilities(criteria, -uncertainty.shift),
            }
        arrays: dict[str, Any] = {
            "utility": self._utilities(criteria, 0),
            "demand": self.demand["demand"],
            "cost": self.sites["cost"].fillna(0),
            "uncertainty": uncertainty,
            "scenarios": scenarios,
            "role": roles(self.sites),
            **self.limits(),
            **site_limits(self.sites),
        }
        if not isinstance(question := self.question, AllocationQuestion):
            return Location(Problem(**arrays, objective=question.objective))
        if question.min_dwellings is not None:
            own = arrays.get("min_dwellings", np.full(len(self.sites), np.nan))
            arrays["min_dwellings"] = np.where(np.isnan(own), question.min_dwellings, own)
        quotas = [
            Quota(q["label"], self.columns(q["site_ids"]), q["min_dwellings"], q["max_dwellings"])
            for q in self.quotas
        ]
        return Allocation(AllocationProblem(**arrays, quotas=quotas, names=self.ids))

    @property
    def problem(self) -> Any:
        """The model's `Problem` or `AllocationProblem`."""
        return self.model.problem

    @cached_property
    def ids(self) -> list[Any]:
        """Each site's id."""
        return list(self.sites["id"].tolist())

    @cached_property
    def labels(self) -> list[str]:
        """What to call each site."""
        return site_labels(self.sites)

    def limits(self) -> dict[str, Any]:
        """Return the limits on the whole plan, as its problem takes them."""
        question, count = self.question, float(self.demand["demand"].sum())
        limits: dict[str, Any] = {"max_sites": question.max_sites, "budget": question.budget}
        if isinstance(question, AllocationQuestion):
            count = limits["dwellings"] = question.dwellings or max(round(count), 1)
        if question.budget_per_dwelling is None:
            return limits
        rivals = roles(self.sites) == "competitor"
        if rivals.any() and not question.allocates:
            raise InputError(
                "With competitors, give the budget as a total in euros (`budget`): a "
                "budget per dwelling would pay for buyers who go to a competitor."
            )
        cost = self.sites["cost"].to_numpy(float)[in_play(self.sites) & ~rivals]
        return limits | {"budget": total_budget(question.budget_per_dwelling, cost, count)}

    @property
    def distance_weight(self) -> Floats:
        """How much each source minds distance rather than price, from 0 to 1."""
        preference, demand = self.question.preference, self.demand
        if preference is None:
            if "distance_weight" in demand:
                return np.asarray(demand["distance_weight"], dtype=float)
            by_income = "income" in demand and self.question.tastes._weighs_by_income
            preference = "income" if by_income else 0.5
        if preference == "income":
            if "income" not in demand:
                raise InputError(
                    "The preference 'income' needs an income column in the demand. Add one, or "
                    "choose 'distance', 'price' or a weight from 0 to 1."
                )
            return weights_by_income(_numbers(demand, "income"), demand["demand"].to_numpy(float))
        weight = DISTANCE_WEIGHTS[preference] if isinstance(preference, str) else preference
        return np.full(len(demand), float(weight))

    def decision(self, selected: Iterable[object]) -> Floats:
        """Return the decision to open some sites, for a model that does not size them."""
        return np.isin(np.arange(len(self.sites)), self.columns(selected)).astype(float)

    def columns(self, site_ids: Iterable[object]) -> list[int]:
        """Return the problem's columns for some site ids."""
        return [int(column) for column in match_ids(site_ids, self.sites["id"], tr("sites"))]

    def _criteria(self) -> Criteria:
        kept = in_play(self.sites)
        sites = self.sites[kept]
        tastes = self.question.tastes
        attributes = getattr(tastes, "attributes", ())
        return Criteria(
            distance=self.distances if kept.all() else self.distances[:, kept],
            price=sites["price"].to_numpy(float),
            purchasing_power=self.demand["purchasing_power"].to_numpy(float),
            distance_weight=self.distance_weight,
            attributes={name: _numbers(sites, name) for name in attributes},
            unit=self.unit,
            radius=_numbers(self.demand, _RADIUS) if tastes._reads_geometry else None,
            straight=bool(self.provenance.options.get(_STRAIGHT)),
        )

    def _utilities(self, criteria: Criteria, shift: float) -> Floats:
        return _widened(self.question.tastes.table(criteria, shift), self.sites)


def read_study(
    demand: Source,
    sites: Source,
    distances: Source,
    question: Question,
    quotas: Source | None = None,
) -> Study:
    """Check the inputs, and match them by id."""
    demand, sites = read_demand(demand), read_sites(sites)
    check_size(len(demand), len(sites))
    if not np.isin(roles(sites), ["candidate", "required"]).any():
        raise InputError("No site can be opened: give at least one the role 'candidate'.")
    offered = sites[in_play(sites)]
    table = name_waypoints(read_distances(distances), demand, offered)
    aligned = align_distances(table, rows_by_commune(demand, table), offered["id"])
    unit, provenance = table.attrs.get("unit", "km"), Provenance.of(demand, sites, table)
    check_study(demand, offered, aligned, unit, provenance)
    check_prices(demand, offered, provenance)
    if unit == "km" and table.attrs.get("unit_assumed"):
        provenance.options["unit_assumed"] = True
    if question.tastes._reads_geometry:
        demand = _with_radius(demand)
        recorded = provenance.options.get("roads") == "straight"
        provenance.options[_STRAIGHT] = recorded or are_straight(aligned, unit, demand, offered)

    def align(utilities: pd.DataFrame) -> Floats:
        provenance.absorb(Provenance.of(utilities))
        rows = rows_by_commune(demand, utilities)
        return align_utilities(utilities, rows.tolist(), offered["id"].tolist())

    question = replace(question, utility=question.tastes._aligned(align))
    groups = [] if quotas is None else _quotas(quotas, sites, provenance)
    trips = _widened(aligned, sites)
    study = Study(demand, sites, trips, unit, question, provenance, groups).asking()
    _note_assumptions(study)
    if question.allocates:
        _check_capacities(study)
    return study


def _quotas(source: Source, sites: GeoDataFrame, provenance: Provenance) -> list[dict[str, Any]]:
    table = read_quotas(source, sites)
    provenance.absorb(Provenance.of(table))
    ids = [sites["id"].iloc[list(rows)].tolist() for rows in table["rows"]]
    return list(json_value(table.drop(columns="rows").assign(site_ids=ids).to_dict("records")))


def _check_capacities(study: Study) -> None:
    """Ask for the capacities that an allocation needs, and note the plots that cannot open."""
    role, ids = roles(study.sites), study.sites["id"]
    capacity = site_limits(study.sites).get("capacity", np.full(len(role), np.nan))
    if np.isnan(capacity[np.isin(role, ["candidate", "required"])]).all():
        raise InputError(
            "No site has a capacity. Add a capacity column, or give the dwellings per hectare "
            "(`density`) or, where the sites are communes, `max_growth`. In Python, buildable "
            "takes these two."
        )
    small = (role == "candidate") & (capacity > 0) & (capacity < study.problem.min_dwellings)
    if small.any():
        study.provenance.note(
            "Too small for their least number of dwellings, so left closed: {sites}.",
            sites=name_some(ids[small]),
        )


def _with_radius(demand: GeoDataFrame) -> GeoDataFrame:
    """Give each source its radius in km, unless the user did."""
    measured = pd.Series(radius_of(areas(demand)), demand.index)
    given = demand[_RADIUS].fillna(measured) if _RADIUS in demand else measured
    return demand.assign(**{_RADIUS: given})


def _note_assumptions(study: Study) -> None:
    demand, question, provenance = study.demand, study.question, study.provenance
    for note in question.tastes._notes(study._criteria()):
        provenance.note(note)
    if not question.tastes._weighs_distance:
        if "distance_weight" in demand:
            provenance.note(
                "The column distance_weight is ignored: this utility weighs distance against "
                "price itself."
            )
    elif question.preference is None and {"distance_weight", *DEMAND_RESULTS} <= set(demand):
        afresh = replace(study, demand=demand.drop(columns="distance_weight"))
        if not np.allclose(afresh.distance_weight, study.distance_weight):
            provenance.warn(
                "The demand is an earlier plan's layer, so that run's distance_weight column "
                "replaces the default. Drop the column, or give `preference`."
            )


def rows_by_commune(demand: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Return each source's row label: its id, or its commune's code if the table goes by those."""
    made_here = {"code", "segment"} <= set(demand) and demand["id"].astype(str).equals(
        demand["code"].astype(str) + "-" + demand["segment"].astype(str)
    )
    by_commune = made_here and not table.index.isin(demand["id"]).any()
    return demand["code" if by_commune else "id"]


def find_sites(sites: pd.DataFrame, wanted: Iterable[object]) -> list[int]:
    """Return the rows of some sites. A name will do, where it is no id and only one has it."""
    ids, keys = sites["id"].tolist(), []
    called, known = [name.casefold() for name in names(sites)], set(map(str, ids))
    for given in wanted:
        pairs = () if str(given) in known else zip(ids, called, strict=True)
        named = [key for key, name in pairs if name == str(given).casefold()]
        if len(named) > 1:
            message = tr("Several sites are called {name}. Give an id: {ids}.")
            raise InputError(message, name=given, ids=name_some(named))
        keys.append(named[0] if named else given)
    return [int(row) for row in match_ids(keys, ids, tr("sites"))]


def roles(sites: pd.DataFrame) -> np.typing.NDArray[np.str_]:
    """Return each site's role."""
    given = sites["role"] if "role" in sites else ["candidate"] * len(sites)
    return np.asarray(given, dtype=str)


def in_play(sites: pd.DataFrame) -> np.typing.NDArray[np.bool_]:
    """Tell which sites are not excluded."""
    return np.asarray(roles(sites) != "excluded")


def _widened(table: Floats, sites: pd.DataFrame) -> Floats:
    """Give the excluded sites their columns back."""
    if table.shape[1] == len(sites):
        return table
    wide = np.zeros((len(table), len(sites)))
    wide[:, in_play(sites)] = table
    return wide


def _numbers(frame: pd.DataFrame, column: str) -> Floats:
    if column not in frame:
        raise unknown_choice(tr("column"), column, map(str, frame.columns))
    values: Floats = pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := ~np.isfinite(values)).any():
        raise InputError(
            "The column {column!r} needs a number for {places}. Fill it in.",
            column=column,
            places=name_some(frame["id"][wrong]),
        )
    return values


def _by_position(uncertainty: Uncertainty | None, demand: pd.DataFrame) -> Uncertainty | None:
    """Put deviations that were given by source id in the order of the demand."""
    if not isinstance(uncertainty, DemandUncertainty):
        return uncertainty
    if not isinstance(uncertainty.deviation, Mapping | pd.Series):
        return uncertainty
    given = pd.Series(uncertainty.deviation)
    rows = match_ids(demand["id"], given.index, tr("deviation (index it by demand id)"))
    return replace(uncertainty, deviation=given.to_numpy(float)[rows])
