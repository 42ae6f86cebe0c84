"""Studies to test on, and a scorer of their plans that shares no code with the package."""

import itertools
import math
import statistics

import geopandas as gpd
import numpy as np
import pandas as pd

PUBLISHED = {
    "communes": "communes/communes-ile-de-france.geojson",
    "income": "income/cc_filosofi_2021_COM.csv",
    "prices": "prices/dvf2023.csv",
    "roads": "roads/ile-de-france-main-roads.graphml",
}


def published_files(shared):
    """Return the flags that name the real files of Île-de-France."""
    return [f"--{name}={shared / 'data' / file}" for name, file in PUBLISHED.items()]


def town(seed=0, sources=8, places=6):
    """Return demand, sites and distances on a 20 km square of Lambert-93."""
    random = np.random.default_rng(seed)
    homes, plots = (random.uniform(0, 20_000, (size, 2)) for size in (sources, places))
    price = random.uniform(2500, 7000, places).round()
    demand = gpd.GeoDataFrame(
        {
            "id": [f"D{i}" for i in range(sources)],
            "demand": random.integers(10, 200, sources).astype(float),
            "purchasing_power": random.uniform(2500, 7000, sources).round(),
        },
        geometry=gpd.points_from_xy(*(homes + np.array([640_000, 6_860_000])).T),
        crs=2154,
    )
    sites = gpd.GeoDataFrame(
        {
            "id": [f"S{j}" for j in range(places)],
            "name": [f"Îlot {j}" for j in range(places)],
            "price": price,
            "cost": 60 * price,
        },
        geometry=gpd.points_from_xy(*(plots + np.array([640_000, 6_860_000])).T),
        crs=2154,
    )
    km = np.linalg.norm(homes[:, None] - plots[None], axis=2) / 1000
    distances = pd.DataFrame(km, index=list(demand["id"]), columns=list(sites["id"]))
    distances.attrs["unit"] = "km"
    return demand, sites, distances


def by_hand(demand, sites, distances, plan, weight=0.5):
    """Return a plan's mean utility, spending, mean distance and dwellings per site."""
    price, cost = (dict(zip(sites["id"], sites[name], strict=True)) for name in ("price", "cost"))
    utility = distance = 0.0
    dwellings = dict.fromkeys(plan, 0.0)
    for source in demand.itertuples():
        power = source.purchasing_power
        near = _z({site: -distances.loc[source.id, site] for site in price})
        fair = _z({site: -abs(price[site] - power) / power for site in price})
        value = {site: weight * near[site] + (1 - weight) * fair[site] for site in plan}
        total = sum(map(math.exp, value.values()))
        for site in plan:
            buyers = source.demand * math.exp(value[site]) / total
            dwellings[site] += buyers
            utility += buyers * value[site]
            distance += buyers * distances.loc[source.id, site]
    everyone = demand["demand"].sum()
    return {
        "plan": list(plan),
        "objective": utility / everyone,
        "spending": sum(dwellings[site] * cost[site] for site in plan),
        "mean_distance": distance / everyone,
        "dwellings": dwellings,
    }


def ranked(demand, sites, distances, max_sites, budget=math.inf, weight=0.5):
    """Score every plan that fits the budget, best first."""
    sizes = range(1, max_sites + 1)
    plans = [plan for k in sizes for plan in itertools.combinations(sites["id"], k)]
    scores = [by_hand(demand, sites, distances, plan, weight) for plan in plans]
    fitting = [each for each in scores if each["spending"] <= budget * (1 + 1e-9)]
    return sorted(fitting, key=lambda each: -each["objective"])


def _z(values):
    mean, deviation = statistics.mean(values.values()), statistics.stdev(values.values())
    return {key: (value - mean) / deviation for key, value in values.items()}
