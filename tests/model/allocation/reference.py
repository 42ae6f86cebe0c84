"""Random allocation problems, and their optima by enumeration and SciPy's SLSQP."""

import itertools
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import logsumexp

from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty
from nhlp_geo.model.allocation import AllocationProblem, Quota

MODELS = ("nominal", "demand", "preference", "per-scenario")


def random_problem(seed, model="nominal", sources=4, sites=6, sharpness=2.0):
    """Each rule is there about half the time, so some problems are infeasible."""
    random = np.random.default_rng([seed, MODELS.index(model)])

    def maybe(value):
        return value if random.random() < 0.5 else None

    homes, plots = random.uniform(0, 20, (sources, 1, 2)), random.uniform(0, 20, (1, sites, 2))
    trip = sharpness * np.log1p(np.linalg.norm(homes - plots, axis=2))
    mismatch = random.uniform(0, 1, (sources, sites))
    cost = random.uniform(2000, 5000, sites)
    roles = ["candidate", "required", "excluded", "competitor"]
    groups = [np.flatnonzero(random.random(sites) < 0.5) for _ in range(2)]
    quotas = [maybe(Quota("north", groups[0], 25)), maybe(Quota("south", groups[1], 10, 60))]
    uncertainty = {
        "nominal": None,
        "demand": DemandUncertainty(random.choice([0, 0.5, 1, 1.5, 2, 9]), random.random(sources)),
        "preference": PreferenceUncertainty(random.integers(4)),
        "per-scenario": PreferenceUncertainty(
            {"distance": random.integers(3), "price": random.integers(3)}
        ),
    }[model]
    scenarios = {"distance": -trip * 4 / 3 - mismatch / 3, "price": -trip * 2 / 3 - mismatch * 3}
    return AllocationProblem(
        utility=-trip - mismatch,
        demand=random.uniform(1, 50, sources) * np.r_[1, random.random(sources - 1) > 0.1],
        dwellings=100,
        capacity=random.uniform(15, 110, sites),
        cost=cost,
        min_dwellings=maybe(random.uniform(0, 35, sites)),
        fixed_cost=maybe(random.uniform(0, 30_000, sites)),
        role=maybe(["candidate", *random.choice(roles, sites - 1, p=[0.6, 0.15, 0.1, 0.15])]),
        max_sites=random.choice([None, 2, 3, 3, 4]),
        budget=maybe(100 * np.quantile(cost, random.uniform(0.4, 0.9)) + 20_000),
        quotas=[quota for quota in quotas if quota],
        uncertainty=uncertainty,
        scenarios=scenarios if model in MODELS[2:] else None,
    )


def outcomes(problem):
    """Return the stacked utilities, and weights on their rows for each vertex of the set."""
    demand, uncertainty, count = problem.demand, problem.uncertainty, len(problem.demand)
    if uncertainty is None:
        return problem.utility, demand[None] / demand.sum()
    if isinstance(uncertainty, DemandUncertainty):
        part = uncertainty.gamma % 1
        moves = np.array(list(itertools.product({0, 1, -1, part, -part}, repeat=count)))
        moves = moves[np.abs(moves).sum(axis=1) == min(uncertainty.gamma, count)]
        buyers = demand * (1 + moves * uncertainty.deviation)
        return problem.utility, np.unique(buyers / buyers.sum(axis=1, keepdims=True), axis=0)
    ways, gamma = np.array(list(itertools.product(range(3), repeat=count))), uncertainty.gamma
    first, second = (ways == 1).sum(axis=1), (ways == 2).sum(axis=1)
    if isinstance(gamma, Mapping):
        ways = ways[(first <= gamma["distance"]) & (second <= gamma["price"])]
    else:
        ways = ways[first + second <= gamma]
    tables = [problem.utility, problem.scenarios["distance"], problem.scenarios["price"]]
    weights = np.hstack([(ways == way) * demand / demand.sum() for way in range(3)])
    return np.vstack(tables), np.unique(weights, axis=0)


def worth(problem, sizes):
    utility, weights = outcomes(problem)
    stock = sizes + np.where(problem.role == "competitor", problem.capacity, 0)
    return (weights @ logsumexp(utility[:, stock > 0], b=stock[stock > 0], axis=1)).min()


def open_sets(problem):
    ours = np.flatnonzero(np.isin(problem.role, ["candidate", "required"])).tolist()
    required = set(np.flatnonzero(problem.role == "required"))
    for count in range(1, (problem.max_sites or len(ours)) + 1):
        yield from (
            list(each) for each in itertools.combinations(ours, count) if required <= {*each}
        )


def sized(problem, sites, floor=0):
    """Return the best objective with these sites open, or None if they cannot obey the rules."""
    total = problem.dwellings
    low = np.maximum(problem.min_dwellings, np.maximum(problem.role == "required", floor))[sites]
    limits = list(zip(low / total, problem.capacity[sites] / total, strict=True))
    if any(least > most for least, most in limits):
        return None
    rows, most = [np.zeros(len(sites))], [1.0]
    for quota in problem.quotas:
        inside = np.isin(sites, quota.columns) * 1.0
        rows += [inside, -inside]
        most += [min(quota.most / total, 2), -quota.least / total]
    if problem.budget is not None:
        rows.append(problem.cost[sites] * total / problem.budget)
        most.append(1 - problem.fixed_cost[sites].sum() / problem.budget)
    # SLSQP stalls on a row that only repeats the total, so the total is taken out of each.
    rows, most = np.array(rows), np.array(most) + 1e-12
    rows, most = rows - rows[:, :1], most - rows[:, 0]
    first = linprog(np.zeros(len(sites)), rows, most, [np.ones(len(sites))], [1], limits)
    if first.x is None:
        return None
    utility, weights = outcomes(problem)
    ours = np.exp(utility[:, sites]) * total
    theirs = np.exp(utility) @ np.where(problem.role == "competitor", problem.capacity, 0)

    def slacks(x):
        return np.r_[weights @ np.log(ours @ x[1:] + theirs) - x[0], most - rows @ x[1:]]

    def slopes(x):
        by_size = np.vstack([weights @ (ours / (ours @ x[1:] + theirs)[:, None]), -rows])
        return np.c_[np.r_[-np.ones(len(weights)), np.zeros(len(rows))], by_size]

    result = minimize(
        lambda x: -x[0],
        np.r_[(weights @ np.log(ours @ first.x + theirs)).min(), first.x],
        method="SLSQP",
        bounds=[(None, None), *limits],
        constraints=[
            {"type": "ineq", "fun": slacks, "jac": slopes},
            {"type": "eq", "fun": lambda x: x[1:].sum() - 1},
        ],
        options={"ftol": 1e-11, "maxiter": 300},
    )
    assert slacks(result.x).min() > -1e-6
    return (weights @ np.log(ours @ result.x[1:] + theirs)).min()


def ranking(problem, floor=0):
    """Return the best objective of each feasible open set, best first."""
    found = (sized(problem, sites, floor) for sites in open_sets(problem))
    return sorted((value for value in found if value is not None), reverse=True)
