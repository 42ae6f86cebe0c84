"""Allocations to test on, and a solver for them that shares no code with the package."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

from tests.towns import town

CAPACITY = [120, 60, 200, 90, 150, 40]


def estate(seed=2):
    """Return a town whose sites have capacities and lie in two districts."""
    demand, sites, distances = town(seed)
    return demand, sites.assign(capacity=CAPACITY, district=list("NSNSNS")), distances


def appeal(demand, sites, distances, decay=2, sensitivity=0.3):
    """Return e^u of the fitted utility on straight lines between points."""
    trips = np.maximum(1.25 * distances.to_numpy(), 0.5)
    ratio = sites["price"].to_numpy() / demand["purchasing_power"].to_numpy()[:, None]
    return (1 + trips) ** -decay * np.maximum(ratio, 1 / ratio) ** -sensitivity


def worth(data, sizes):
    return np.average(np.log(appeal(*data) @ np.asarray(sizes)), weights=data[0]["demand"])


def ranked(data, dwellings, max_sites, *, least=1, budget=math.inf, limits=(), allowed=None):
    """Size every set of sites, best first. `limits` holds (columns, most) pairs."""
    sites, found = data[1], []
    cost, capacity = sites["cost"].to_numpy(), sites["capacity"].to_numpy(float)
    rows = [(np.isin(range(6), columns) / dwellings, most / dwellings) for columns, most in limits]
    rows += [(cost / budget, 1)] * math.isfinite(budget)
    rules = [{"type": "eq", "fun": lambda x: x.sum() - 1}]
    rules += [{"type": "ineq", "fun": lambda x, a=a, b=b: b - a @ x * dwellings} for a, b in rows]
    for k in range(1, max_sites + 1):
        for opened in itertools.combinations(range(6), k):
            inside = np.isin(range(6), opened)
            high = inside * capacity / dwellings
            if high.sum() < 1 or (allowed and not allowed(opened)):
                continue
            best = minimize(
                lambda x: -worth(data, x * dwellings),
                high / high.sum(),
                bounds=list(zip(inside * least / dwellings, high, strict=True)),
                constraints=rules,
                method="SLSQP",
                options={"ftol": 1e-12},
            )
            if best.success:
                found.append((-best.fun, [f"S{j}" for j in opened], best.x * dwellings))
    return sorted(found, key=lambda each: -each[0])
