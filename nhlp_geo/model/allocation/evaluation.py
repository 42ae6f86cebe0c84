"""The one definition of what a programme of dwellings is worth and costs."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.errors import InputError
from nhlp_geo.model.adversary import worst_deviations
from nhlp_geo.model.allocation.problem import (
    AllocationProblem,
    competitors,
    least_sizes,
    named,
    per_site,
    swing,
)
from nhlp_geo.model.evaluation import FIT_TOLERANCE, Harms, fits
from nhlp_geo.model.uncertainty import SCENARIOS, DemandUncertainty


@dataclass(frozen=True)
class AllocationEvaluation:
    """What a programme is worth and costs.

    Attributes
    ----------
    objective
        The buyers' mean of ln(access), in the worst case if the problem has an uncertainty.
    nominal_objective
        The same if all goes as forecast.
    spending
        It is certain, since dwellings are built before they are sold.
    access
        The homes within reach of each source, as forecast.
    violations
        The rules broken, by name: "dwellings", "budget", "max_sites", "required", "excluded",
        "capacity", "min_dwellings" or "quotas". Each comes with the columns at fault where it is
        about sites, and "quotas" with positions in `problem.quotas`.
    """

    objective: float
    nominal_objective: float
    spending: float
    access: Floats = field(repr=False, compare=False)
    violations: dict[str, list[int]]

    @property
    def nominal_spending(self) -> float:
        """The same as `spending`."""
        return self.spending

    @property
    def feasible(self) -> bool:
        """Whether the programme obeys every rule."""
        return not self.violations


def evaluate_allocation(problem: AllocationProblem, sizes: ArrayLike) -> AllocationEvaluation:
    """Score a programme: our dwellings at each site, with 0 at closed sites and competitors."""
    built = checked_sizes(problem, sizes)
    logs = log_access(problem, built)
    # Not a dot product, whose last digit would depend on the threads of the BLAS library.
    nominal = float(np.average(logs, weights=problem.demand))
    loss = 0.0
    if problem.uncertainty is not None:
        harm = allocation_harms(problem, built).objective
        loss = float((harm * worst_deviations(harm, problem.uncertainty.gamma)).sum())
    with np.errstate(over="ignore", under="ignore"):
        access = np.exp(logs)
    return AllocationEvaluation(
        nominal - loss, nominal, spending(problem, built), access, violations(problem, built)
    )


def allocation_harms(problem: AllocationProblem, sizes: ArrayLike) -> Harms:
    """Return the fall in the objective that each deviation brings, in an uncertain problem.

    Those that `worst_deviations` picks add up to the nominal objective less the worst one.
    """
    built = checked_sizes(problem, sizes)
    logs, buyers = log_access(problem, built), problem.demand.sum()
    if isinstance(problem.uncertainty, DemandUncertainty):
        harm = _demand_harms(problem.demand, swing(problem), problem.uncertainty.gamma, logs)
        return Harms(("more", "fewer"), harm / buyers, np.zeros_like(harm))
    falls = np.array([logs - log_access(problem, built, name) for name in SCENARIOS])
    return Harms(SCENARIOS, problem.demand * falls / buyers, np.zeros_like(falls))


def _demand_harms(demand: Floats, reach: Floats, gamma: float, logs: Floats) -> Floats:
    """Find the lowest weighted mean by Dinkelbach's method, and measure harms from it.

    Each round takes a vertex of the set with a lower mean than the last, so it ends.
    """
    change = np.outer([1, -1], reach)
    mean = np.average(logs, weights=demand)
    while True:
        harm: Floats = change * (mean - logs)
        buyers = demand + (change * worst_deviations(harm, gamma)).sum(axis=0)
        if not buyers.any() or (lower := np.average(logs, weights=buyers)) >= mean:
            return harm
        mean = lower


def checked_sizes(problem: AllocationProblem, sizes: ArrayLike) -> Floats:
    """Return a programme as an array, with at least one dwelling and none at a competitor."""
    built = per_site(problem, "sizes", sizes)
    rivals = competitors(problem)
    if (taken := rivals[built[rivals] > 0]).size:
        raise InputError(
            "We cannot build at a competitor's site. Give site {columns} a size of 0.",
            columns=named(problem, taken),
        )
    if not built.any():
        raise InputError("The programme has no dwellings. Give at least one site a size.")
    return built


def on_offer(problem: AllocationProblem, sizes: Floats) -> tuple[Indices, Floats]:
    """Return the columns that offer dwellings, ours and then the competitors', and how many."""
    ours, rivals = np.flatnonzero(sizes), competitors(problem)
    rivals = rivals[problem.capacity[rivals] > 0]
    return np.concatenate([ours, rivals]), np.concatenate([sizes[ours], problem.capacity[rivals]])


def log_access(problem: AllocationProblem, sizes: Floats, scenario: str | None = None) -> Floats:
    """Return ln(access) of each source, whatever the range of the utilities."""
    offered, stock = on_offer(problem, sizes)
    utility = (problem.utility if scenario is None else problem.scenarios[scenario])[:, offered]
    best = utility.max(axis=1)
    with np.errstate(under="ignore"):
        logs: Floats = best + np.log((np.exp(utility - best[:, None]) * stock).sum(axis=1))
    return logs


def spending(problem: AllocationProblem, sizes: Floats) -> float:
    """Return what a programme costs."""
    return float(problem.cost @ sizes + problem.fixed_cost[sizes > 0].sum())


def violations(problem: AllocationProblem, sizes: Floats) -> dict[str, list[int]]:
    """Return the rules that a programme breaks, as `AllocationEvaluation` lists them."""
    slack, opened = FIT_TOLERANCE * problem.dwellings, sizes > 0
    totals = [(quota, sizes[list(quota.columns)].sum()) for quota in problem.quotas]
    at_fault = {
        "required": ~opened & (problem.role == "required"),
        "excluded": opened & (problem.role == "excluded"),
        "capacity": sizes > problem.capacity + slack,
        "min_dwellings": opened & (sizes < least_sizes(problem) - slack),
        "quotas": np.array([not q.least - slack <= n <= q.most + slack for q, n in totals]),
    }
    broken = {rule: np.flatnonzero(at).tolist() for rule, at in at_fault.items() if at.any()}
    if abs(sizes.sum() - problem.dwellings) > slack:
        broken["dwellings"] = []
    if problem.max_sites is not None and opened.sum() > problem.max_sites:
        broken["max_sites"] = []
    if not fits(spending(problem, sizes), problem.budget):
        broken["budget"] = []
    return broken
