"""The three large problems of the benchmarks, read in place from $NHLP_GEO_SHARED or ../shared."""

import csv
import os
from pathlib import Path

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty, Problem, ZScoreUtility
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.utilities import Criteria

FOLDER = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared")) / "instances"
NAMES = ("hauts-de-seine", "petite-couronne", "ile-de-france")
BUDGETS = ("none", "median", "q3")
MODELS = ("nominal", "demand", "preference", "per-scenario")


def instance(name: str, max_sites: int, budget: str = "none", model: str = "nominal") -> Problem:
    """Build a problem. If robust, a third of the sources deviate, by 0.3 or a shift of 1/3."""
    with np.load(FOLDER / f"{name}.npz") as data:
        price, demand = data["price"].astype(float), data["demand"].astype(float)
        criteria = Criteria(
            distance=data["distance_km"][data["home"]].astype(float),
            price=price,
            purchasing_power=data["purchasing_power"],
            distance_weight=data["distance_weight"].astype(float),
            attributes={},
        )
    gamma = demand.size // 3
    uncertainty = {
        "nominal": None,
        "demand": DemandUncertainty(gamma, 0.3),
        "preference": PreferenceUncertainty(gamma),
        "per-scenario": PreferenceUncertainty({"distance": gamma // 2, "price": gamma // 2}),
    }[model]
    shifts = {"distance": 1 / 3, "price": -1 / 3} if model in MODELS[2:] else {}
    return Problem(
        utility=ZScoreUtility().table(criteria),
        demand=demand,
        cost=price,
        max_sites=max_sites,
        budget=None if budget == "none" else total_budget(budget, price, demand.sum()),
        uncertainty=uncertainty,
        scenarios={key: ZScoreUtility().table(criteria, by) for key, by in shifts.items()},
    )


def sharp_utility(km: Floats, price: Floats, means: Floats, shift: float = 0) -> Floats:
    """Return a utility like that of real moves: choices fall off with the square of the trip."""
    utility = np.log1p(np.maximum(km, 0.5))
    utility *= -2 * (1 + shift)
    utility -= 0.3 * (1 - shift) * np.abs(np.log(price) - np.log(means)[:, None])
    return utility


def jittered(
    name: str, max_sites: int, seed: int, *, rule: str = "", sharp: bool = True
) -> Problem:
    """Build a variant at the q3 budget, with noise on prices and demand.

    `rule` is "capacities", of 0.8 to 1.6 even shares of the buyers, "preference" or nothing.
    """
    rng = np.random.default_rng(seed)
    data = dict(np.load(FOLDER / f"{name}.npz"))
    price = data["price"] * rng.lognormal(0, 0.1, data["price"].size)
    demand = data["demand"] * rng.lognormal(0, 0.5, data["demand"].size)
    capacity = rng.uniform(0.8, 1.6, price.size) * demand.sum() / max_sites
    km, means = data["distance_km"][data["home"]].astype(float), data["purchasing_power"]

    def table(shift: float) -> Floats:
        if sharp:
            return sharp_utility(km, price, means, shift)
        weight = data["distance_weight"].astype(float)
        criteria = Criteria(
            distance=km, price=price, purchasing_power=means, distance_weight=weight
        )
        return ZScoreUtility().table(criteria, shift)

    uncertain = rule == "preference"
    return Problem(
        utility=table(0),
        demand=demand,
        cost=price,
        max_sites=max_sites,
        budget=total_budget("q3", price, demand.sum()),
        capacity=capacity if rule == "capacities" else None,
        uncertainty=PreferenceUncertainty(demand.size // 3) if uncertain else None,
        scenarios={"distance": table(1 / 3), "price": table(-1 / 3)} if uncertain else None,
    )


def best_known(name: str, max_sites: int, budget: str) -> float:
    """Return the best nominal objective that a tabu search found, to six decimals."""
    with (FOLDER / "best_known.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            key = row["instance"], int(row["max_sites"]), row["budget_per_dwelling"]
            if key == (name, max_sites, budget):
                return float(row["objective"])
    raise KeyError(f"No known plan for {name} with {max_sites} sites and budget {budget}.")
