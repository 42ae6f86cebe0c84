"""An allocation problem as arrays, checked once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import (
    Floats,
    Indices,
    floats,
    matrix,
    number,
    positive,
    vector,
    whole_number,
)
from nhlp_geo.errors import InputError
from nhlp_geo.locale import Message, name_some, tr
from nhlp_geo.model.problem import Problem, _roles, _scenarios, check_size, demand_swing
from nhlp_geo.model.uncertainty import PreferenceUncertainty, Uncertainty, checked_uncertainty


@dataclass(frozen=True)
class Quota:
    """The least and the most dwellings that we build over a group of sites.

    Parameters
    ----------
    label
        What messages call the group.
    columns
        Its sites. There may be none. A competitor's stock does not count.
    least, most
        None or NaN means no limit, and is kept as 0 or infinity.
    """

    label: str
    columns: Sequence[int]
    least: float = 0
    most: float = math.inf

    def __post_init__(self) -> None:
        name = tr("A column of the quota {label}", label=self.label)
        columns = sorted({whole_number(name, each) for each in self.columns})
        object.__setattr__(self, "columns", tuple(columns))
        name = tr("A limit of the quota {label}", label=self.label)
        for side, blank in (("least", 0.0), ("most", math.inf)):
            given = getattr(self, side)
            absent = given in (None, blank) or (isinstance(given, float) and math.isnan(given))
            object.__setattr__(self, side, blank if absent else number(name, given))
        if self.least > self.most:
            raise InputError(
                "The quota {label} asks for {least:,g} dwellings at least and {most:,g} at most. "
                "Correct one of the two.",
                label=self.label,
                least=self.least,
                most=self.most,
            )


class AllocationProblem:
    """Share `dwellings` among sites, so that buyers have the most homes within reach.

    A problem holds read-only copies of its arrays, under the names of its parameters.

    Parameters
    ----------
    utility
        What a dwelling at each site (column) is worth to a buyer of each source (row).
    demand
        Buyers per source.
    dwellings
        How many to build in all.
    capacity
        The most that each site holds; NaN means no limit. For a competitor, what it offers.
    cost, fixed_cost
        Paid from the budget for each dwelling, and once if the site opens.
    min_dwellings
        The least that an open site builds. A site that cannot hold as many stays closed.
    role
        Per site: "candidate" (the default), "required", "excluded" or "competitor".
    max_sites, budget
        The most sites to open and the most to spend, or None for no limit.
    quotas
        Limits on groups of sites, which may overlap.
    uncertainty, scenarios
        As in `Problem`.
    names
        What messages call each site. By default, its column.
    """

    def __init__(
        self,
        *,
        utility: ArrayLike,
        demand: ArrayLike,
        dwellings: float,
        capacity: ArrayLike,
        cost: ArrayLike | None = None,
        min_dwellings: ArrayLike | None = None,
        fixed_cost: ArrayLike | None = None,
        role: ArrayLike | None = None,
        max_sites: int | None = None,
        budget: float | None = None,
        quotas: Iterable[Quota] = (),
        uncertainty: Uncertainty | None = None,
        scenarios: Mapping[str, ArrayLike] | None = None,
        names: Iterable[object] | None = None,
    ) -> None:
        if len(shape := getattr(utility, "shape", ())) == 2:
            check_size(*shape)
        self.utility = matrix("utility", utility)
        n, m = self.utility.shape
        self.names = tuple(map(str, range(m) if names is None else names))
        if len(self.names) != m:
            raise InputError(
                "names must hold one label per site ({m}), not {n}.", m=m, n=len(self.names)
            )
        if cost is None and budget is not None:
            raise InputError("A budget needs cost, the cost per dwelling at each site.")
        self.demand = vector("demand", demand, n, "source")
        self.dwellings = positive("dwellings", dwellings)
        self.capacity = per_site(self, "capacity", capacity, blank=math.inf)
        self.cost = per_site(self, "cost", np.zeros(m) if cost is None else cost)
        self.min_dwellings = per_site(self, "min_dwellings", min_dwellings, blank=0)
        self.fixed_cost = per_site(self, "fixed_cost", fixed_cost, blank=0)
        self.role = _roles(role, m)
        self.max_sites = (
            None if max_sites is None else whole_number("max_sites", max_sites, least=1)
        )
        self.budget = None if budget is None or budget == math.inf else number("budget", budget)
        self.quotas = tuple(quotas)
        self.uncertainty = checked_uncertainty(uncertainty)
        self.scenarios = _scenarios(scenarios, self.uncertainty, (n, m))
        self._check_whole()
        self._frozen = True

    def _check_whole(self) -> None:
        if not self.demand.any():
            raise InputError("demand is 0 for every source. At least one must have buyers.")
        if not np.isin(self.role, ["candidate", "required"]).any():
            raise InputError("No site can be opened: give at least one the role 'candidate'.")
        rivals = competitors(self)
        if (unknown := rivals[np.isinf(self.capacity[rivals])]).size:
            raise InputError(
                "A competitor needs a capacity, the dwellings that it offers. Give one to site "
                "{columns}.",
                columns=named(self, unknown),
            )
        for quota in self.quotas:
            if not isinstance(quota, Quota) or max(quota.columns, default=0) >= self.role.size:
                raise InputError(
                    "Each quota must be a Quota over the columns 0 to {last}, not {quota}.",
                    last=self.role.size - 1,
                    quota=f"{quota!r:.80}",
                )
        swing(self)

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_frozen"):
            raise AttributeError(f"A problem cannot change. Use problem.replace({name}=...).")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        n, m = self.utility.shape
        rules = f"max_sites={self.max_sites}, budget={self.budget}, {len(self.quotas)} quotas"
        return f"<AllocationProblem: {self.dwellings:g} dwellings, {n} sources, {m} sites, {rules}>"

    def replace(self, **changes: Any) -> AllocationProblem:
        """Return the same problem with some parameters changed."""
        kept = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        if not isinstance(changes.get("uncertainty", self.uncertainty), PreferenceUncertainty):
            kept["scenarios"] = None
        return AllocationProblem(**(kept | changes))


def named(problem: AllocationProblem, columns: Iterable[int]) -> Message:
    """List some sites for a message."""
    return name_some(problem.names[column] for column in columns)


def per_site(
    problem: AllocationProblem, name: str, values: object, *, blank: float | None = None
) -> Floats:
    """Check a `vector` of the sites, and call those at fault by their names."""
    names, array = problem.names, floats(name, values)
    allowed = (np.isfinite(array) & (array >= 0)) | (array == blank)
    allowed |= np.isnan(array) & (blank is not None)
    if array.shape == (len(names),) and not allowed.all():
        at = name_some(f"site {names[j]} ({array[j]:g})" for j in np.flatnonzero(~allowed))
        raise InputError("{name} must be finite and not negative. Correct {at}.", name=name, at=at)
    return vector(name, array, len(names), "site", blank=blank)


def competitors(problem: AllocationProblem) -> Indices:
    """Return the competitors' columns."""
    return np.flatnonzero(problem.role == "competitor")


def swing(problem: AllocationProblem) -> Floats:
    """Return by how many buyers each source may deviate."""
    return demand_swing(cast("Problem", problem))


def least_sizes(problem: AllocationProblem) -> Floats:
    """Return the least that each site builds if it opens: one dwelling where it is required."""
    return np.asarray(np.maximum(problem.min_dwellings, problem.role == "required"))


def size_limits(problem: AllocationProblem) -> tuple[Floats, Floats]:
    """Return each site's least and most dwellings if it opens: 0 and 0 where it cannot."""
    least, most = least_sizes(problem), np.minimum(problem.capacity, problem.dwellings)
    usable = np.isin(problem.role, ["candidate", "required"]) & (least <= most)
    return np.where(usable, least, 0.0), np.where(usable, most, 0.0)
