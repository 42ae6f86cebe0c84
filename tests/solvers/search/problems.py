"""Problems with a geography, too large for the oracle's enumeration of the adversary."""

import itertools

import numpy as np

from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, evaluate


def regional_problem(seed, *, sources, sites, max_sites=4, model="nominal", stretch=1, **changes):
    """Scatter buyers and sites over a square. The budget is the median cost per dwelling."""
    rng = np.random.default_rng(seed)
    homes, places = rng.random((sources, 1, 2)), rng.random((sites, 2))
    price, means = rng.uniform(2, 6, sites), rng.uniform(3, 7, (sources, 1))
    near = 2 - 4 * np.linalg.norm(homes - places, axis=2)
    affordable = 1 - 3 * np.abs(price - means) / means
    demand = rng.integers(1, 300, sources)
    third = sources // 3
    uncertainty = {
        "nominal": None,
        "demand": DemandUncertainty(third + 0.5, 0.3),
        "preference": PreferenceUncertainty(third),
        "per_scenario": PreferenceUncertainty({"distance": third // 3, "price": third // 2}),
    }[model]

    def utility(weight):
        return stretch * (weight * near + (1 - weight) * affordable)

    shifted = isinstance(uncertainty, PreferenceUncertainty)
    return Problem(
        utility=utility(0.5),
        demand=demand,
        cost=price,
        max_sites=max_sites,
        budget=np.median(price) * demand.sum() * (1.15 if model == "demand" else 1),
        uncertainty=uncertainty,
        scenarios={"distance": utility(0.8), "price": utility(0.2)} if shifted else None,
    ).replace(**changes)


def sharp_problem(seed, *, model, rules=(), sources=120, sites=11, max_sites=4):
    """Make choices fall off with the square of the trip, and towns differ a thousandfold in size.

    The sites lie in the first towns. `rules` may name "limits", "rivals" and "fees".
    """
    rng = np.random.default_rng(seed)
    base = regional_problem(seed, sources=sources, sites=sites, max_sites=max_sites, model=model)
    homes, demand = rng.normal(0, 15, (sources, 2)), rng.lognormal(0, 1.5, sources)
    km = np.linalg.norm(homes[:, None] - homes[:sites], axis=2)
    far, dear = 2 * np.log1p(km.clip(0.5)), 0.3 * np.abs(np.log(base.cost / rng.uniform(3, 7)))
    scenarios = {"distance": -4 / 3 * far - 2 / 3 * dear, "price": -2 / 3 * far - 4 / 3 * dear}
    share, changes = demand.sum() / max_sites, {}
    if "limits" in rules:
        changes |= {"capacity": share * rng.uniform(0.9, 2, sites), "min_dwellings": share / 3}
    if "rivals" in rules:
        changes["role"] = ["competitor", "required", *["candidate"] * (sites - 2)]
    if "fees" in rules:
        changes["fixed_cost"] = share * rng.uniform(0, 0.3, sites)
    return base.replace(
        utility=-far - dear,
        demand=demand,
        budget=base.budget * 1.1 * demand.sum() / base.demand.sum(),
        scenarios=scenarios if base.scenarios else None,
        **changes,
    )


def worths(problem):
    """Return the objective of each feasible plan, by `evaluate`."""
    ours = np.flatnonzero(problem.role != "competitor").tolist()
    sizes = range(1, problem.max_sites + 1)
    plans = [plan for size in sizes for plan in itertools.combinations(ours, size)]
    required = set(np.flatnonzero(problem.role == "required").tolist())
    values = {plan: evaluate(problem, plan) for plan in plans if required <= set(plan)}
    return {plan: value.objective for plan, value in values.items() if value.feasible}
