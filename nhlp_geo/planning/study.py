"""From frames and a question to a `Problem`."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs import align_distances, match_ids, read_demand, read_distances, read_sites
from nhlp_geo.inputs.site_rules import site_limits
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, Uncertainty
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.problem import check_size
from nhlp_geo.model.utilities.base import DISTANCE_WEIGHTS, Criteria, weights_by_income
from nhlp_geo.model.utilities.fitted import radius_of
from nhlp_geo.planning.question import Question
from nhlp_geo.planning.trips import are_straight, areas
from nhlp_geo.planning.utility_tables import align_utilities
from nhlp_geo.provenance import Provenance

#: What a plan adds to its demand, by which an earlier plan's layer is known.
DEMAND_RESULTS = ("utility", "mean_distance", "mean_price")
_FAR_KM = 500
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
    def problem(self) -> Problem:
        """The study as arrays."""
        uncertainty, scenarios = self.question.uncertainty, None
        criteria = self._criteria()
        if isinstance(uncertainty, PreferenceUncertainty):
            scenarios = {
                "distance": self._utilities(criteria, uncertainty.shift),
                "price": self._utilities(criteria, -uncertainty.shift),
            }
        return Problem(
            utility=self._utilities(criteria, 0),
            demand=self.demand["demand"],
            cost=self.sites["cost"].fillna(0),
            max_sites=self.question.max_sites,
            budget=self.budget,
            uncertainty=uncertainty,
            scenarios=scenarios,
            role=roles(self.sites),
            objective=self.question.objective,
            **site_limits(self.sites),
        )

    @property
    def budget(self) -> float | None:
        """The budget as a total."""
        if self.question.budget_per_dwelling is None:
            return self.question.budget
        if (roles(self.sites) == "competitor").any():
            raise InputError(
                "With competitors, give the budget as a total in euros (`budget`): a "
                "budget per dwelling would pay for buyers who go to a competitor."
            )
        cost = self.sites["cost"].to_numpy(float)[in_play(self.sites)]
        buyers = float(self.demand["demand"].sum())
        return total_budget(self.question.budget_per_dwelling, cost, buyers)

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


def read_study(demand: Source, sites: Source, distances: Source, question: Question) -> Study:
    """Check the three inputs, and match them by id."""
    demand, sites = read_demand(demand), read_sites(sites)
    check_size(len(demand), len(sites))
    if not np.isin(roles(sites), ["candidate", "required"]).any():
        raise InputError("No site can be opened: give at least one the role 'candidate'.")
    table = read_distances(distances)
    aligned = align_distances(table, rows_by_commune(demand, table), sites["id"][in_play(sites)])
    unit, provenance = table.attrs.get("unit", "km"), Provenance.of(demand, sites, table)
    if unit == "km" and np.median(aligned.min(axis=1)) > _FAR_KM:
        provenance.warn(
            "Most buyers live over {km} km from every site. Check that latitude and longitude are "
            "not swapped, and check the CRS and the unit of the distances.",
            km=_FAR_KM,
        )
    if unit == "km" and table.attrs.get("unit_assumed"):
        provenance.options["unit_assumed"] = True
    offered = sites[in_play(sites)]
    if question.tastes._reads_geometry:
        demand = _with_radius(demand)
        recorded = provenance.options.get("roads") == "straight"
        provenance.options[_STRAIGHT] = recorded or are_straight(aligned, unit, demand, offered)

    def align(utilities: pd.DataFrame) -> Floats:
        provenance.in_memory = True
        rows = rows_by_commune(demand, utilities)
        return align_utilities(utilities, rows.tolist(), offered["id"].tolist())

    question = replace(question, utility=question.tastes._aligned(align))
    study = Study(demand, sites, _widened(aligned, sites), unit, question, provenance).asking()
    _note_assumptions(study)
    return study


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
