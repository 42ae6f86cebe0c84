"""A location problem as arrays, checked once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nhlp_geo.arguments import Floats, Indices, floats, matrix, number, vector, whole_number
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.locale import Option, name_some, tr
from nhlp_geo.model.uncertainty import (
    SCENARIOS,
    DemandUncertainty,
    PreferenceUncertainty,
    Uncertainty,
    checked_uncertainty,
)

ROLES = ("candidate", "required", "excluded", "competitor")
OBJECTIVES = ("satisfaction", "sales")
MAX_PAIRS = 100_000_000


def check_size(sources: int, sites: int) -> None:
    """Refuse a problem whose tables would not fit in a laptop's memory."""
    if sources * sites > MAX_PAIRS:
        message = tr(
            "{n:,} sources × {m:,} sites make {pairs:,} pairs, over the limit of {most:,}. Group "
            "the demand into larger zones, or keep fewer sites."
        )
        raise InputError(message, n=sources, m=sites, pairs=sources * sites, most=MAX_PAIRS)


class Problem:
    """Open 1 to `max_sites` sites, within a budget, for buyers who choose by a logit model.

    A problem holds read-only copies of its arrays, under the names of its parameters. A table of
    utilities that is read-only already, and no view of another, is shared and not copied.

    Parameters
    ----------
    utility
        What each site (column) is worth to a buyer of each source (row).
    demand
        Buyers per source.
    cost
        Cost per dwelling at each site, in the budget's unit. Only a budget needs it.
    max_sites
        The most sites to open. Required sites count; competitors do not.
    budget
        The most to spend, or None for no limit.
    uncertainty
        What the plan must withstand, or None.
    scenarios
        With `PreferenceUncertainty`: ``{"distance": ..., "price": ...}``, shaped as `utility`.
    role
        Per site: "candidate" (the default), "required", "excluded" or "competitor".
    capacity, min_dwellings
        Limits on what an open site sells at nominal demand. NaN means no limit.
    fixed_cost
        Paid from the budget when the site opens.
    objective
        "satisfaction", the buyers' mean utility, or "sales", the share of them who choose our
        sites rather than a competitor's.
    """

    def __init__(
        self,
        *,
        utility: ArrayLike,
        demand: ArrayLike,
        cost: ArrayLike | None = None,
        max_sites: int,
        budget: float | None = None,
        uncertainty: Uncertainty | None = None,
        scenarios: Mapping[str, ArrayLike] | None = None,
        role: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        min_dwellings: ArrayLike | None = None,
        fixed_cost: ArrayLike | None = None,
        objective: str = "satisfaction",
    ) -> None:
        if len(shape := getattr(utility, "shape", ())) == 2:
            check_size(*shape)
        self.utility = matrix("utility", utility)
        n, m = self.utility.shape
        if n != m and floats("demand", demand).shape == (m,):
            raise InputError(
                "demand has {m} sources, but utility has {n} rows. Transpose utility.", m=m, n=n
            )
        if cost is None and budget is not None:
            raise InputError("A budget needs cost, the cost per dwelling at each site.")
        self.demand = vector("demand", demand, n, "source")
        self.cost = vector("cost", np.zeros(m) if cost is None else cost, m, "site")
        self.max_sites = whole_number("max_sites", max_sites, least=1)
        self.budget = None if budget is None or budget == math.inf else number("budget", budget)
        self.uncertainty = checked_uncertainty(uncertainty)
        self.scenarios = _scenarios(scenarios, self.uncertainty, (n, m))
        self.role = _roles(role, m)
        self.capacity = vector("capacity", capacity, m, "site", blank=math.inf)
        self.min_dwellings = vector("min_dwellings", min_dwellings, m, "site", blank=0)
        self.fixed_cost = vector("fixed_cost", fixed_cost, m, "site", blank=0)
        self.objective = objective
        self._check_whole()
        self._frozen = True

    def _check_whole(self) -> None:
        if not self.demand.any():
            raise InputError("demand is 0 for every source. At least one must have buyers.")
        if not (sites_with(self, "candidate").size or sites_with(self, "required").size):
            raise InputError("No site can be opened: give at least one the role 'candidate'.")
        if self.objective not in OBJECTIVES:
            raise unknown_choice(Option("objective"), self.objective, OBJECTIVES)
        if self.objective == "sales" and not sites_with(self, "competitor").size:
            raise InputError(
                "The objective 'sales' needs competitors: without them every buyer is ours. "
                "Give some sites the role 'competitor', or use 'satisfaction'."
            )
        demand_swing(self)

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_frozen"):
            raise AttributeError(f"A Problem cannot change. Use problem.replace({name}=...).")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        n, m = self.utility.shape
        parts = [f"{n} sources", f"{m} sites", f"max_sites={self.max_sites}"]
        parts += [f"budget={self.budget}", f"objective={self.objective!r}"]
        if self.uncertainty:
            parts.append(f"{type(self.uncertainty).__name__}(gamma={self.uncertainty.gamma})")
        counts = {role: sites_with(self, role).size for role in ROLES[1:]}
        counts["with capacity"] = int(np.isfinite(self.capacity).sum())
        for rule in ("min_dwellings", "fixed_cost"):
            counts[f"with {rule}"] = int(np.count_nonzero(getattr(self, rule)))
        parts += [f"{count} {what}" for what, count in counts.items() if count]
        return f"<Problem: {', '.join(parts)}>"

    def replace(self, **changes: Any) -> Problem:
        """Return the same problem with some parameters changed."""
        kept = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        if not isinstance(changes.get("uncertainty", self.uncertainty), PreferenceUncertainty):
            kept["scenarios"] = None
        return Problem(**(kept | changes))


def sites_with(problem: Problem, role: str) -> Indices:
    """Return the columns that have a role."""
    return np.flatnonzero(problem.role == role)


def demand_swing(problem: Problem) -> Floats:
    """Return by how many buyers each source may deviate (D̂): zeros if demand is certain."""
    if not isinstance(problem.uncertainty, DemandUncertainty):
        return np.zeros_like(problem.demand)
    deviation = problem.uncertainty.deviation
    return problem.demand * vector("deviation", deviation, len(problem.demand), "source", blank=0)


def _roles(role: ArrayLike | None, size: int) -> NDArray[np.str_]:
    roles = np.full(size, "candidate") if role is None else np.array(role, dtype=str)
    if roles.shape != (size,):
        raise InputError(
            "role must be a list of {m} words, one per site, not {it:.80}.", m=size, it=repr(role)
        )
    wrong = np.flatnonzero(~np.isin(roles, ROLES))
    if wrong.size:
        what = tr("role of site {j}:", j=name_some(wrong))
        raise unknown_choice(what, str(roles[wrong[0]]), ROLES)
    roles = roles.astype(f"U{max(map(len, ROLES))}")
    roles.flags.writeable = False
    return roles


def _scenarios(
    given: Mapping[str, ArrayLike] | None, uncertainty: Uncertainty | None, shape: tuple[int, int]
) -> dict[str, Floats]:
    if not isinstance(uncertainty, PreferenceUncertainty):
        if given:
            raise InputError("scenarios are used only with uncertainty=PreferenceUncertainty(...).")
        return {}
    if not isinstance(given, Mapping) or set(given) != set(SCENARIOS):
        came = list(given) if isinstance(given, Mapping) else type(given).__name__
        raise InputError(
            "PreferenceUncertainty needs the utilities of both scenarios, as "
            "scenarios={{'distance': ..., 'price': ...}}, but got {came}. They may be any two "
            "tables, or the same one twice.",
            came=came,
        )
    scenarios = {name: matrix(f"scenarios[{name!r}]", given[name]) for name in SCENARIOS}
    for name, utility in scenarios.items():
        if utility.shape != shape:
            message = tr("The scenario {name!r} has shape {found}, but utility has {shape}.")
            raise InputError(message, name=name, found=utility.shape, shape=shape)
    return scenarios
