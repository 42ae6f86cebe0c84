"""Read a made-up département's 200 m grid, and measure what merging its squares changes.

Usage: python benchmarks/grid_merging.py [FOLDER]. Given a folder, the files are left in it.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import nhlp_geo as ng
from nhlp_geo.inputs import anchor_points

WEST, SOUTH, SIDE, CELLS, SQUARES, SITES = 3_700_000, 2_700_000, 200, 400, 100_000, 30


def write_departement(folder: Path) -> None:
    """Write 100,000 squares over 80 × 80 km, with 60 towns, and 400 communes with their prices."""
    random = np.random.default_rng(0)
    cells = np.divmod(random.choice(CELLS**2, SQUARES, replace=False), CELLS)
    x, y = SIDE * np.array(cells)
    men = random.exponential(2, SQUARES) + 0.5
    for rank, (east, north) in enumerate(random.uniform(0, SIDE * CELLS, (60, 2)), 1):
        men += 400 * rank**-0.5 * np.exp(-np.hypot(x - east, y - north) / (2000 * rank**-0.4))
    ids = [f"CRS3035RES200mN{SOUTH + n}E{WEST + e}" for e, n in zip(x, y, strict=True)]
    income = random.lognormal(10, 0.2, SQUARES)
    grid = {"idcar_200m": ids, "ind": 2.2 * men, "men": men, "ind_snv": 2.2 * men * income}
    pd.DataFrame(grid).round(1).to_csv(folder / "grid.csv", index=False)
    east, north = 4000 * np.array(np.divmod(np.arange(400), 20)) + [[WEST], [SOUTH]]
    codes = [f"45{number:03}" for number in range(1, 401)]
    shapes = shapely.box(east, north, east + 4000, north + 4000)
    gpd.GeoDataFrame({"code": codes}, geometry=shapes, crs=3035).to_file(folder / "communes.gpkg")
    prices = {"code": codes, "price": random.uniform(1500, 3000, 400).round()}
    pd.DataFrame(prices).to_csv(folder / "prices.csv", index=False)


def measure(folder: Path) -> None:
    """Compare each of some sites' buyers, under a steep decay with distance, with no merging."""
    write_departement(folder)
    communes = ng.join_prices(ng.read_communes(folder / "communes.gpkg"), folder / "prices.csv")
    sites, exact = None, None
    for most in (SQUARES, 5000, 3000, 1000):
        start = time.process_time()
        demand = ng.read_demand(folder / "grid.csv", communes=communes, max_sources=most)
        seconds = time.process_time() - start
        at = shapely.get_coordinates(anchor_points(demand).array)
        if sites is None:
            weights = demand["demand"] / demand["demand"].sum()
            sites = at[np.random.default_rng(1).choice(len(at), SITES, replace=False, p=weights)]
        appeal = (1 + np.linalg.norm(at[:, None] - sites, axis=2) / 1000) ** -2
        buyers = demand["demand"].to_numpy() @ (appeal / appeal.sum(axis=1, keepdims=True))
        exact = buyers if exact is None else exact
        error = np.abs(buyers / exact - 1).max()
        print(f"{len(demand):>7,} sources: {seconds:.1f} s of CPU, largest error {error:.2%}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        measure(Path(sys.argv[1] if sys.argv[1:] else scratch))
