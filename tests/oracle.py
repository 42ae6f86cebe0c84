"""A brute force that shares no code with the package, and small random problems to put to it.

It lists every plan, and for each plan every move of the adversary. It knows no closed form for a
worst case, so it is only good for about 7 sources and 10 sites.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem

MODELS = ("nominal", "demand", "preference", "per_scenario")
RULES = ("required", "excluded", "competitor", "sales", "capacity", "min_dwellings", "fixed_cost")
UTILITIES = ("ordinary", "negative", "wide", "extreme", "tied")
BUDGETS = ("none", "loose", "tight", "exact", "impossible")
SLACK = 1e-9


@dataclass(frozen=True)
class Score:
    plan: list[int]
    objective: float
    spending: float
    nominal_objective: float
    nominal_spending: float
    dwellings: list[float]
    broken: set[str]


def score(problem, plan):
    """Return what one plan is worth and costs, and the rules that it breaks."""
    plan = sorted(plan)
    shares, reward, cost = _choose(problem, problem.utility, plan)
    demand, fixed = problem.demand, sum(problem.fixed_cost[j] for j in plan)
    buyers, rewards, costs = _futures(problem, plan, reward, cost)
    spending = float((buyers * costs).sum(axis=1).max() + fixed)
    sold = (demand @ shares).tolist()
    return Score(
        plan=plan,
        objective=float((buyers * rewards).sum(axis=1).min() / demand.sum()),
        spending=spending,
        nominal_objective=float(demand @ reward / demand.sum()),
        nominal_spending=float(demand @ cost + fixed),
        dwellings=sold,
        broken=_broken(problem, plan, spending, sold),
    )


def all_plans(problem):
    """Score every set of 1 to `max_sites` sites that are not a competitor's, feasible or not."""
    ours = [j for j, role in enumerate(problem.role) if role != "competitor"]
    sizes = range(1, min(problem.max_sites, len(ours)) + 1)
    return [score(problem, plan) for k in sizes for plan in itertools.combinations(ours, k)]


def ranking(problem):
    """Return the scores of the feasible plans, best first."""
    feasible = [each for each in all_plans(problem) if not each.broken]
    return sorted(feasible, key=lambda each: -each.objective)


def optimum(problem):
    """Return the best objective, or minus infinity if no plan is feasible."""
    ranked = ranking(problem)
    return ranked[0].objective if ranked else -math.inf


def _choose(problem, utility, plan):
    """Return the shares, and each source's mean reward and cost. Plain floats cannot overflow."""
    offered = plan + [j for j, role in enumerate(problem.role) if role == "competitor"]
    shares, reward, cost = np.zeros(utility.shape), [], []
    for i, row in enumerate(utility.tolist()):
        best = max(row[j] for j in offered)
        total = math.fsum(math.exp(row[j] - best) for j in offered)
        share = {j: math.exp(row[j] - best) / total for j in offered}
        shares[i, offered] = list(share.values())
        if problem.objective == "sales":
            reward.append(math.fsum(share[j] for j in plan))
        else:
            reward.append(math.fsum(share[j] * row[j] for j in offered))
        cost.append(math.fsum(share[j] * float(problem.cost[j]) for j in plan))
    return shares, np.array(reward), np.array(cost)


def _futures(problem, plan, reward, cost):
    """Return buyers, rewards and costs per source (columns) for each adversary's move (rows)."""
    uncertainty, n = problem.uncertainty, len(problem.demand)
    if uncertainty is None:
        return problem.demand[None, :], reward, cost
    if isinstance(uncertainty, DemandUncertainty):
        swing = _demand_moves(n, uncertainty.gamma) * np.asarray(uncertainty.deviation)
        return problem.demand * (1 + swing), reward, cost
    gamma = uncertainty.gamma
    if isinstance(gamma, int):
        moves = _preference_moves(n, gamma, gamma, gamma)
    else:
        moves = _preference_moves(n, gamma["distance"], gamma["price"], n)
    _, near_reward, near_cost = _choose(problem, problem.scenarios["distance"], plan)
    _, cheap_reward, cheap_cost = _choose(problem, problem.scenarios["price"], plan)
    return (
        problem.demand,
        np.choose(moves, [reward, near_reward, cheap_reward]),
        np.choose(moves, [cost, near_cost, cheap_cost]),
    )


@cache
def _demand_moves(n, gamma):
    """List points of {z in [-1, 1]^n, sum |z| <= gamma} that include all of its corners."""
    steps = sorted({0, 1, -1, gamma % 1, -(gamma % 1)})
    moves = np.array(list(itertools.product(steps, repeat=n)), dtype=float)
    return moves[np.abs(moves).sum(axis=1) <= gamma + 1e-12]


@cache
def _preference_moves(n, distance, price, both):
    """List who stays (0), who moves to the distance scenario (1) and who to the price's (2)."""
    return np.array(
        [
            move
            for move in itertools.product(range(3), repeat=n)
            if move.count(1) <= distance and move.count(2) <= price and n - move.count(0) <= both
        ]
    )


def _broken(problem, plan, spending, sold):
    roles = list(enumerate(problem.role))
    rules = {
        "budget": problem.budget is not None and spending > problem.budget * (1 + SLACK),
        "max_sites": len(plan) > problem.max_sites,
        "required": any(role == "required" and j not in plan for j, role in roles),
        "excluded": any(role == "excluded" and j in plan for j, role in roles),
        "capacity": any(sold[j] > problem.capacity[j] * (1 + SLACK) for j in plan),
        "min_dwellings": any(sold[j] < problem.min_dwellings[j] * (1 - SLACK) for j in plan),
    }
    return {rule for rule, is_broken in rules.items() if is_broken}


def random_problem(
    seed,
    *,
    model=None,
    rules=(),
    utilities=None,
    budget=None,
    sources=None,
    sites=None,
    spread=None,
):
    """Make a small problem. The seed draws whatever is left as None.

    Parameters
    ----------
    model
        One of `MODELS`.
    rules
        Names from `RULES`, or True for a random half of them. "sales" brings a competitor.
    utilities
        One of `UTILITIES`: about ±2, all below 0, about ±40, up to ±800, or whole numbers with a
        duplicated site. Left as None, it is "ordinary" or "negative".
    budget
        One of `BUDGETS`. "exact" is what some plan spends, "impossible" less than any does.
    sources, sites
        Sizes; by default 1 to 5 sources, of which some may have no buyers, and 1 to 7 sites.
    spread
        Stretches the utilities, so that those of some source lie this far apart.
    """
    rng = np.random.default_rng(seed)
    model = model or rng.choice(MODELS)
    rules = [rule for rule in RULES if rng.random() < 0.5] if rules is True else rules or ()
    n = sources or int(rng.choice([1, 2, 3, 3, 4, 4, 5, 5]))
    m = sites or int(rng.choice([4, 5, 6, 7] if rules else [1, 2, 3, 4, 5, 5, 6, 6, 7, 7]))
    tables = _utilities(rng, utilities or rng.choice(["ordinary", "ordinary", "negative"]), n, m)
    if spread:
        tables *= spread / (np.ptp(tables[: 3 if model in MODELS[2:] else 1], axis=2).max() or 1)
    demand = rng.integers(1, 400, n) * (rng.random(n) > 0.15)
    demand[rng.integers(n)] += 1
    cost = rng.uniform(1, 5, m) * rng.choice([1, 1e3, 1e5])
    max_sites = int(rng.choice([1, 2, 3, 3, 4, 4, m + 1]))
    problem = Problem(
        utility=tables[0],
        demand=demand,
        cost=cost,
        max_sites=max_sites,
        **_uncertainty(rng, model, tables),
        **_rules(rng, rules, demand.sum(), cost),
    )
    kind = budget or rng.choice(BUDGETS, p=[0.15, 0.2, 0.4, 0.15, 0.1])
    return problem.replace(budget=_budget(rng, kind, problem))


def _utilities(rng, kind, n, m):
    """Return the nominal table and those of the two scenarios."""
    tables = rng.normal(size=(n, m)) + 0.5 * rng.normal(size=(3, n, m))
    if kind == "tied":
        tables[:, :, -1] = tables[:, :, 0]
    return {
        "ordinary": tables,
        "negative": tables - tables.max() - rng.random(),
        "wide": 20 * tables,
        "extreme": 0.3 * tables + rng.choice([-799, -799, 0, 799, 799], size=(n, m)),
        "tied": np.round(tables),
    }[kind]


def _uncertainty(rng, model, tables):
    n = tables.shape[1]
    if model == "nominal":
        return {}
    if model == "demand":
        gamma = int(rng.integers(n + 2)) + float(rng.choice([0, rng.random()]))
        deviation = rng.random(n) if rng.random() < 0.5 else float(rng.choice([0.1, 0.3, 1]))
        return {"uncertainty": DemandUncertainty(gamma, deviation)}
    gamma = {
        "preference": int(rng.integers(n + 2)),
        "per_scenario": {"distance": int(rng.integers(n + 1)), "price": int(rng.integers(n + 1))},
    }[model]
    return {
        "uncertainty": PreferenceUncertainty(gamma),
        "scenarios": {"distance": tables[1], "price": tables[2]},
    }


def _rules(rng, rules, buyers, cost):
    if unknown := set(rules) - set(RULES):
        raise ValueError(f"unknown rules {unknown}")
    m = len(cost)
    roles = ["competitor"] if {"competitor", "sales"} & set(rules) else []
    roles += [role for role in ("required", "excluded") if role in rules]
    roles += [role for role in roles if rng.random() < 0.25]
    roles = roles[: m - 1]

    def at_some_sites(rule, low, high):
        values = np.where(rng.random(m) < 0.6, rng.uniform(low, high, m), np.nan)
        return values if rule in rules else None

    return {
        "role": rng.permutation(roles + ["candidate"] * (m - len(roles))),
        "objective": "sales" if "sales" in rules else "satisfaction",
        "capacity": at_some_sites("capacity", 0.2 * buyers, 0.8 * buyers),
        "min_dwellings": at_some_sites("min_dwellings", 0.05 * buyers, 0.4 * buyers),
        "fixed_cost": at_some_sites("fixed_cost", 0, 0.2 * buyers * cost.mean()),
    }


def _budget(rng, kind, problem):
    if kind == "none":
        return None
    spent = [each.spending for each in ranking(problem)] or [problem.demand.sum()]
    low, high = min(spent), max(spent)
    return {
        "loose": low + rng.uniform(0.5, 1.1) * (high - low),
        "tight": low + rng.uniform(0.01, 0.35) * (high - low),
        "exact": spent[rng.integers(len(spent))],
        "impossible": low * rng.choice([0.5, 0.99, 1 - 1e-7]),
    }[kind]
