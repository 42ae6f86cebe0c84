"""The one definition of what a set of sites is worth and costs."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nhlp_geo.arguments import Floats, Indices, whole_number
from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model.adversary import worst_deviations
from nhlp_geo.model.problem import Problem, demand_swing, sites_with
from nhlp_geo.model.uncertainty import SCENARIOS, DemandUncertainty

#: The budget and the limits on dwellings hold to this relative slack.
FIT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Evaluation:
    """What a plan is worth and costs.

    Attributes
    ----------
    objective, spending
        Each in its own worst case, if the problem has an uncertainty.
    nominal_objective, nominal_spending
        The same if all goes as forecast.
    dwellings
        Sold at each site of the problem at nominal demand, competitors included.
    violations
        The rules broken, by name: "budget", "max_sites", "required", "excluded", "capacity" or
        "min_dwellings". Each comes with the columns at fault, where it is about sites.
    feasible
        Whether there are none.
    """

    objective: float
    spending: float
    nominal_objective: float
    nominal_spending: float
    dwellings: Floats = field(repr=False, compare=False)
    violations: dict[str, list[int]]

    @property
    def feasible(self) -> bool:
        """Whether the plan obeys every rule."""
        return not self.violations


@dataclass(frozen=True)
class Choices:
    """How each source's buyers spread over the sites on offer: ours, then the competitors'."""

    offered: Indices
    shares: Floats
    reward: Floats
    cost: Floats


@dataclass(frozen=True)
class Harms:
    """What each way of deviating (rows) by each source (columns) would do to a plan."""

    ways: tuple[str, ...]
    objective: Floats
    spending: Floats


def evaluate(problem: Problem, selected: Iterable[int]) -> Evaluation:
    """Score a plan in closed form.

    Parameters
    ----------
    problem
        The problem.
    selected
        The column numbers of our open sites, required ones included and competitors not.
    """
    opened = _columns(problem, selected)
    nominal = choices(problem, opened)
    objective = float(problem.demand @ nominal.reward / problem.demand.sum())
    spending = float(problem.demand @ nominal.cost + problem.fixed_cost[opened].sum())
    loss = overrun = 0.0
    if problem.uncertainty is not None:
        harm, gamma = harms(problem, opened, nominal), problem.uncertainty.gamma
        loss = float((harm.objective * worst_deviations(harm.objective, gamma)).sum())
        overrun = float((harm.spending * worst_deviations(harm.spending, gamma)).sum())
    dwellings = np.zeros_like(problem.cost)
    dwellings[nominal.offered] = problem.demand @ nominal.shares
    return Evaluation(
        objective=objective - loss,
        spending=spending + overrun,
        nominal_objective=objective,
        nominal_spending=spending,
        dwellings=dwellings,
        violations=_violations(problem, opened, spending + overrun, dwellings),
    )


def choices(problem: Problem, opened: Indices, scenario: str | None = None) -> Choices:
    """Return the logit shares (3), and each source's mean reward and mean cost to us."""
    offered = np.concatenate([opened, sites_with(problem, "competitor")])
    utility = (problem.utility if scenario is None else problem.scenarios[scenario])[:, offered]
    with np.errstate(under="ignore"):
        weights = np.exp(utility - utility.max(axis=1, keepdims=True))
        shares = weights / weights.sum(axis=1, keepdims=True)
        ours = shares[:, : opened.size]
        reward = ours if problem.objective == "sales" else shares * utility
        return Choices(offered, shares, reward.sum(axis=1), ours @ problem.cost[opened])


def harms(problem: Problem, opened: Indices, nominal: Choices) -> Harms:
    """Return the fall in the objective and the rise in spending that each deviation brings.

    The objective stays divided by the nominal number of buyers. Where a source's mean utility is
    negative, it is more of its buyers that lowers the objective.
    """
    buyers = problem.demand.sum()
    if isinstance(problem.uncertainty, DemandUncertainty):
        change = np.outer([1, -1], demand_swing(problem))
        return Harms(("more", "fewer"), -change * nominal.reward / buyers, change * nominal.cost)
    shifted = [choices(problem, opened, name) for name in SCENARIOS]
    return Harms(
        SCENARIOS,
        np.array([problem.demand * (nominal.reward - each.reward) / buyers for each in shifted]),
        np.array([problem.demand * (each.cost - nominal.cost) for each in shifted]),
    )


def fits(amount: float, limit: float | None) -> bool:
    """Tell whether an amount is within a limit, rounding aside."""
    return limit is None or amount <= limit * (1 + FIT_TOLERANCE)


def _columns(problem: Problem, selected: Iterable[int]) -> Indices:
    if not isinstance(selected, Iterable):
        raise InputError("selected must be a list of column numbers, not {it!r}.", it=selected)
    given = list(selected)
    if any(isinstance(each, bool | np.bool_ | str) for each in given):
        raise InputError(
            "selected must hold column numbers. For a mask use np.flatnonzero(mask), and for site "
            "ids Plan.score."
        )
    columns = sorted(whole_number(tr("Each selected column"), column) for column in given)
    size = problem.cost.size
    if not columns:
        raise InputError("A plan has at least one site, but selected is empty.")
    if columns[-1] >= size:
        raise InputError(
            "There is no column {j}: the sites are 0 to {m}.", j=columns[-1], m=size - 1
        )
    if repeated := sorted({column for column in columns if columns.count(column) > 1}):
        raise InputError(
            "selected lists column {j} more than once. For 0s and 1s, use np.flatnonzero.",
            j=name_some(repeated),
        )
    if rivals := [column for column in columns if problem.role[column] == "competitor"]:
        raise InputError(
            "Leave competitors out of selected (column {j}): they are always open.",
            j=name_some(rivals),
        )
    return np.array(columns, dtype=np.intp)


def _violations(
    problem: Problem, opened: Indices, spending: float, dwellings: Floats
) -> dict[str, list[int]]:
    sold, required = dwellings[opened], sites_with(problem, "required")
    at_fault = {
        "required": np.setdiff1d(required, opened) if required.size else required,
        "excluded": opened[problem.role[opened] == "excluded"],
        "capacity": opened[sold > problem.capacity[opened] * (1 + FIT_TOLERANCE)],
        "min_dwellings": opened[sold < problem.min_dwellings[opened] * (1 - FIT_TOLERANCE)],
    }
    violations = {rule: columns.tolist() for rule, columns in at_fault.items() if columns.size}
    if opened.size > problem.max_sites:
        violations["max_sites"] = []
    if not fits(spending, problem.budget):
        violations["budget"] = []
    return violations
