"""A made-up region, and moves drawn from a logit that shares no code with the package."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

TRUE = {"decay": 1.8, "price_sensitivity": 0.9, "size": 0.7, "home": 0.5, "size_by_trip": 0.1}
SIDE = 4000  # metres, in an equal-area projection


def region(across=6, seed=0, departements=("92",)):
    """Return square communes with a `station` distance, and road km between them."""
    random, size = np.random.default_rng(seed), across**2
    x, y = np.divmod(np.arange(size), across)
    west, south = 3_750_000 + SIDE * x, 2_880_000 + SIDE * y
    codes = [f"{departements[i * len(departements) // size]}{101 + i}" for i in range(size)]
    communes = gpd.GeoDataFrame(
        {
            "code": codes,
            "name": [f"Commune {code}" for code in codes],
            "households": random.lognormal(8, 1, size).round(),
            "price": random.uniform(2000, 7000, size).round(),
            "station": random.uniform(0, 5, size),
        },
        geometry=shapely.box(west, south, west + SIDE, south + SIDE),
        crs=3035,
    )
    km = pd.DataFrame(4.0 * (abs(x[:, None] - x) + abs(y[:, None] - y)), codes, codes)
    km.attrs["unit"] = "km"
    return communes, km


def terms_of(communes, km):
    """Return each term as a table of origins by destinations."""
    trip = np.maximum(km.to_numpy(), np.sqrt(16 / np.pi) / 2)
    price, households = communes["price"].to_numpy(), communes["households"].to_numpy()
    ones = np.ones_like(trip)
    return {
        "decay": -np.log(1 + trip),
        "price_sensitivity": -abs(np.log(price / price[:, None])),
        "size": np.log(households) * ones,
        "home": np.eye(len(price)),
        "size_by_trip": np.log(households / 3000) * np.log((1 + trip) / 11),
        "station": communes["station"].to_numpy() * ones,
    }


def shares_of(communes, km, coefficients):
    terms = terms_of(communes, km)
    appeal = np.exp(sum(value * terms[name] for name, value in coefficients.items()))
    return appeal / appeal.sum(axis=1, keepdims=True)


def simulated(communes, km, coefficients=TRUE, movers=200, seed=0):
    """Draw some movers from each commune."""
    counts = np.random.default_rng(seed).multinomial(movers, shares_of(communes, km, coefficients))
    return long(counts, communes["code"])


def long(counts, codes):
    origin, destination = np.nonzero(counts)
    codes = np.asarray(codes)
    moves = counts[origin, destination]
    return pd.DataFrame(
        {"origin": codes[origin], "destination": codes[destination], "moves": moves}
    )


def square(moves, codes):
    table = moves.pivot_table(index="origin", columns="destination", values="moves")
    return table.reindex(index=codes, columns=codes).fillna(0).to_numpy()
