"""The files that the manual's examples name: made-up figures, in the publishers' layouts."""

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import shapely

WEST, SOUTH, SIDE, ACROSS = 2.15, 48.78, 0.03, 6


def communes():
    """Return a grid of 36 communes, coded as in the Hauts-de-Seine."""
    x, y = np.divmod(np.arange(ACROSS**2), ACROSS)
    west, south = WEST + SIDE * x, SOUTH + SIDE * y
    codes = [f"92{number:03}" for number in range(101, 101 + ACROSS**2)]
    return gpd.GeoDataFrame(
        {"code": codes, "nom": [f"Commune {code[2:]}" for code in codes]},
        geometry=shapely.box(west, south, west + SIDE, south + SIDE),
        crs=4326,
    )


def roads():
    """Return a grid of streets that covers those communes and the demo's."""
    grid = nx.grid_2d_graph(30, 24).to_directed()
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for x, y in grid:
        graph.add_node(100 * x + y, x=1.9 + 0.03 * x, y=48.6 + 0.025 * y)
    for (x, y), (to_x, to_y) in grid.edges:
        graph.add_edge(100 * x + y, 100 * to_x + to_y, highway="secondary")
    return ox.distance.add_edge_lengths(graph)


def write_examples(folder):
    outlines, random = communes(), np.random.default_rng(0)
    size = len(outlines)
    median = random.integers(20_000, 42_000, size)
    income = {
        "CODGEO": outlines["code"],
        "NBMENFISC21": random.integers(4_000, 40_000, size),
        "MED21": median,
        "PIMP21": random.integers(45, 85, size),
        "D121": median * 2 // 5,
        "D921": median * 2,
    }
    prices = {
        "INSEE_COM": outlines["code"],
        "annee": 2023,
        "nb_mutations": random.integers(50, 900, size),
        "Prixm2Moyen": (median / 5 * random.uniform(0.8, 1.2, size)).round(),
    }
    outlines.to_file(folder / "communes.geojson")
    pd.DataFrame(income).to_csv(folder / "cc_filosofi_2021_COM.csv", sep=";", index=False)
    pd.DataFrame(prices).to_csv(folder / "dvf2023.csv", index=False)
    ox.save_graphml(roads(), folder / "roads.graphml")
    x, y = np.divmod(np.arange(size), ACROSS)
    appeal = income["NBMENFISC21"] ** 0.7 / (2 + 3 * np.hypot(x[:, None] - x, y[:, None] - y)) ** 2
    origin, destination = np.divmod(np.arange(size**2), size)
    codes, flows = outlines["code"].to_numpy(), random.poisson(5 * appeal).ravel()
    moves = {"CODGEO": codes[destination], "DCRAN": codes[origin], "NBFLUX_C21_POP01P": flows}
    pd.DataFrame(moves).to_csv(folder / "flux-residentiel.csv", sep=";", index=False)
    plots = outlines.to_crs(2154).centroid.iloc[::2].buffer(random.uniform(60, 160, size // 2))
    named = {"id": [f"P{number}" for number in range(len(plots))], "price": median[::2] // 5}
    gpd.GeoDataFrame(named, geometry=plots.array).to_file(folder / "plots.gpkg")
    plots.iloc[::3].translate(120).to_file(folder / "floods.gpkg")
    quotas = {"commune": codes[[0, 2]], "min_dwellings": [50, None], "max_dwellings": [None, 40]}
    pd.DataFrame(quotas).to_csv(folder / "quotas.csv", index=False)
