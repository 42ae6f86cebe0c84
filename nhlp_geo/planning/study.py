"""From frames and a question to a `Problem`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError, name_some, unknown_choice
from nhlp_geo.inputs import align_distances, match_ids, read_demand, read_distances, read_sites
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.model import (
    DemandUncertainty,
    FixedUtility,
    PreferenceUncertainty,
    Problem,
    Uncertainty,
    ZScoreUtility,
)
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.problem import check_size
from nhlp_geo.model.utility import (
    DISTANCE_WEIGHTS,
    Criteria,
    price_gaps,
    utilities,
    weights_by_income,
)
from nhlp_geo.planning.question import Question
from nhlp_geo.provenance import Provenance

_FAR_KM = 500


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
        return replace(self, question=replace(question, uncertainty=uncertainty))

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
        rules = ("capacity", "min_dwellings", "fixed_cost")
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
            **{rule: self.sites[rule] for rule in rules if rule in self.sites},
        )

    @property
    def budget(self) -> float | None:
        """The budget as a total."""
        if self.question.budget_per_dwelling is None:
            return self.question.budget
        if (roles(self.sites) == "competitor").any():
            raise InputError(
                "With competitors, give the budget as a total in euros (budget, --budget): a "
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
            # Coefficients that the user states are taken as stated.
            by_income = "income" in demand and not isinstance(self.question.utility, FixedUtility)
            preference = "income" if by_income else 0.5
        if preference == "income":
            if "income" not in demand:
                raise InputError(
                    "The preference 'income' needs an income column in the demand. Add one, or "
                    "choose 'distance', 'price' or a weight from 0 to 1."
                )
            return weights_by_income(
                _numbers(demand, "income", "sources"), demand["demand"].to_numpy(float)
            )
        weight = DISTANCE_WEIGHTS[preference] if isinstance(preference, str) else preference
        return np.full(len(demand), float(weight))

    def columns(self, site_ids: Iterable[object]) -> list[int]:
        """Return the problem's columns for some site ids."""
        return [int(column) for column in match_ids(site_ids, self.sites["id"], "sites")]

    def _criteria(self) -> Criteria:
        kept = in_play(self.sites)
        sites = self.sites[kept]
        attributes = self.question.utility.attributes if self.question.utility else {}
        return Criteria(
            distance=self.distances if kept.all() else self.distances[:, kept],
            price_gap=price_gaps(
                sites["price"].to_numpy(float), self.demand["purchasing_power"].to_numpy(float)
            ),
            distance_weight=self.distance_weight,
            attributes={name: _numbers(sites, name, "sites") for name in attributes},
        )

    def _utilities(self, criteria: Criteria, shift: float) -> Floats:
        values = utilities(self.question.utility or ZScoreUtility(), criteria, shift)
        return _widened(values, self.sites)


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
            f"Most buyers live over {_FAR_KM} km from every site. Check that latitude and "
            "longitude are not swapped, and check the CRS and the unit of the distances.",
            fr=f"La plupart des acheteurs habitent à plus de {_FAR_KM} km de tout site. Vérifiez "
            "l'ordre de la latitude et de la longitude, la projection et l'unité des distances.",
        )
    return Study(demand, sites, _widened(aligned, sites), unit, question, provenance).asking()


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


def names(frame: pd.DataFrame) -> list[str]:
    """Return what to call each row: its name, else its id."""
    given = frame["name"] if "name" in frame else frame["id"]
    return [
        str(key if pd.isna(name) else name) for name, key in zip(given, frame["id"], strict=True)
    ]


def site_labels(sites: pd.DataFrame, columns: Iterable[int]) -> list[str]:
    """Return some sites' names, with the id where another site has the same name."""
    called, ids = names(sites), sites["id"].tolist()
    uses = Counter(called)
    return [called[j] if uses[called[j]] == 1 else f"{called[j]} ({ids[j]})" for j in columns]


def _widened(table: Floats, sites: pd.DataFrame) -> Floats:
    """Give the excluded sites their columns back."""
    if table.shape[1] == len(sites):
        return table
    wide = np.zeros((len(table), len(sites)))
    wide[:, in_play(sites)] = table
    return wide


def _numbers(frame: pd.DataFrame, column: str, what: str) -> Floats:
    if column not in frame:
        raise unknown_choice(f"column of the {what}", column, map(str, frame.columns))
    values: Floats = pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := ~np.isfinite(values)).any():
        raise InputError(
            f"The column {column!r} needs a number for these {what}: "
            f"{name_some(frame['id'][wrong])}. Fill it in."
        )
    return values


def _by_position(uncertainty: Uncertainty | None, demand: pd.DataFrame) -> Uncertainty | None:
    """Put deviations that were given by source id in the order of the demand."""
    if not isinstance(uncertainty, DemandUncertainty):
        return uncertainty
    if not isinstance(uncertainty.deviation, Mapping | pd.Series):
        return uncertainty
    given = pd.Series(uncertainty.deviation)
    rows = match_ids(demand["id"], given.index, "deviation (index it by demand id)")
    return replace(uncertainty, deviation=given.to_numpy(float)[rows])
