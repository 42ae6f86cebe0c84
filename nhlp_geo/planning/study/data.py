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
    match_ids,
)
from nhlp_geo.inputs.sites.rules import site_limits
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, Uncertainty
from nhlp_geo.model.allocation import AllocationProblem, Quota
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.utilities.base import DISTANCE_WEIGHTS, Criteria, weights_by_income
from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.planning.models import Allocation, Location, Model
from nhlp_geo.planning.study.question import AllocationQuestion, Question
from nhlp_geo.planning.study.sites import in_play, roles
from nhlp_geo.provenance import Provenance

#: What a plan adds to its demand, by which an earlier plan's layer is known.
DEMAND_RESULTS = ("utility", "mean_distance", "mean_price")
# What a utility takes from the geometry is kept as a column and an option, which a saved plan
# holds exactly. Measured again after a change of CRS, it would move the objective.
RADIUS, STRAIGHT = "source_radius", "straight_lines"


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
        criteria = self.criteria()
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

    def criteria(self) -> Criteria:
        """Return what buyers see of the sites in play."""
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
            radius=_numbers(self.demand, RADIUS) if tastes._reads_geometry else None,
            straight=bool(self.provenance.options.get(STRAIGHT)),
        )

    def _utilities(self, criteria: Criteria, shift: float) -> Floats:
        table = widened(self.question.tastes.table(criteria, shift), self.sites)
        table.flags.writeable = False  # so that the problem shares it, and makes no copy
        return table


def widened(table: Floats, sites: pd.DataFrame) -> Floats:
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
