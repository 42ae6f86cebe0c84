"""Input past each stated limit, in a real process whose memory is capped."""

import re
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.cli.conftest import OWN
from tests.cli.processes import ended, resource, results, start

CAP = (resource.RLIMIT_AS, 3 * 2**30 - 2**29)
STRAIGHT = "--demand demand.csv --sites sites.csv --roads straight"
PRICED = "--communes communes.parquet --prices prices.csv --roads straight"


def lattice(count):
    x, y = np.divmod(np.arange(count), 100)
    places = pd.DataFrame({"id": range(x.size), "longitude": 2 + x / 100, "latitude": 48 + y / 100})
    places.assign(demand=1, purchasing_power=3000).to_csv("demand.csv", index=False)
    places.assign(price=3000, capacity=10).to_csv("sites.csv", index=False)


def hollow(name, size):
    with Path(name).open("wb") as file:
        file.write(b"origin,destination\n")
        file.truncate(size)


def vast_sheet():
    pd.DataFrame({"id": ["S1"], "max_dwellings": [5]}).to_excel("small.xlsx", index=False)
    with zipfile.ZipFile("small.xlsx") as small, zipfile.ZipFile("vast.xlsx", "w") as vast:
        for name in small.namelist():
            vast.writestr(name, re.sub(rb'ref="A1:\w+"', b'ref="A1:XFD1048576"', small.read(name)))


def communes(count):
    """Write communes of 1 km², 500 to a département."""
    x, y = np.divmod(np.arange(count), 130)
    codes = np.array([f"{21 + number // 500}{number % 500 + 1:03}" for number in range(count)])
    west, south, random = 600_000 + 1000 * x, 6_600_000 + 1000 * y, np.random.default_rng(0)
    outlines = shapely.box(west, south, west + 1000, south + 1000)
    gpd.GeoDataFrame({"code": codes}, geometry=outlines, crs=2154).to_parquet("communes.parquet")
    figures = {"code": codes, "households": random.integers(100, 900, count)}
    pd.DataFrame(figures).assign(median_income=22_000).to_csv("income.csv", index=False)
    prices = {"code": codes, "price": random.integers(2000, 3000, count)}
    pd.DataFrame(prices).to_csv("prices.csv", index=False)


def grid(side):
    communes(130 * 30)
    north, east = np.divmod(np.arange(side**2), side)
    x, y = gpd.GeoSeries.from_xy([602_000], [6_620_000], crs=2154).to_crs(3035)[0].coords[0]
    north, east = 200 * (north + int(y // 200)), 200 * (east + int(x // 200))
    ids = [f"CRS3035RES200mN{n}E{e}" for n, e in zip(north, east, strict=True)]
    squares = pd.DataFrame({"idcar_200m": ids, "ind": 20, "men": 9, "ind_snv": 440_000})
    squares.to_csv("grid.csv", index=False)
    sites = pd.DataFrame({"id": range(9000), "x": 602_000 + np.arange(9000), "y": 6_625_000})
    spots = gpd.points_from_xy(sites.pop("x"), sites.pop("y"), crs=2154)
    gpd.GeoDataFrame(sites.assign(capacity=10), geometry=spots).to_file("plots.gpkg")


PAST = {
    "pairs": (lambda: lattice(10_001), f"allocate {STRAIGHT}", 2, "100,000,000"),
    "memory": (lambda: lattice(9_990), f"allocate {STRAIGHT}", 1, "Out of memory"),
    "squares": (
        lambda: grid(120),
        f"allocate {PRICED} --demand grid.csv --max-sources 20000 --sites plots.gpkg",
        2,
        "100,000,000",
    ),
    "milp": (
        lambda: lattice(300),
        f"solve {STRAIGHT} --max-sites 30 --method highs",
        2,
        "500,000",
    ),
    "alternatives": (None, f"allocate {OWN} --alternatives 1001", 2, "1000 alternatives at most"),
    "range": (None, f"sweep {OWN} --dwellings 1:1000000000", 2, "over 10,000 values"),
    "sweep": (None, f"sweep {OWN} --dwellings 1:9000 --max-sites 1:9000", 2, "81,000,000 plans"),
    "study": (lambda: hollow("a.toml", 2**32), "allocate a.toml", 2, "too large for a study"),
    "sheet": (vast_sheet, f"allocate {OWN} --quotas vast.xlsx", 2, "limit of 100,000,000 cells"),
    "file": (
        lambda: (communes(20), hollow("moves.csv", 2**32)),
        f"fit {PRICED} --income income.csv --moves moves.csv",
        2,
        "limit of 3 GB",
    ),
}


@pytest.mark.parametrize(("write", "line", "code", "words"), PAST.values(), ids=PAST)
def test_a_limit_is_named_and_nothing_is_lost(run, data, write, line, code, words):
    data[1].assign(capacity=200).to_file("sites.gpkg")
    run(f"allocate {OWN} --dwellings 300 --no-gains --out out")
    earlier, folder = results(), "out" if line.startswith(("allocate", "solve")) else "new"
    if write:
        write()
    got, said = ended(start(f"{line} --out {folder}", CAP))
    assert (got, words in said) == (code, True), said
    assert (results(), Path("new").exists()) == (earlier, False)


def test_moves_are_not_predicted_between_too_many_communes():
    communes(15_001)
    script = """if True:
        import sys, nhlp_geo as ng
        communes = ng.join_income(ng.read_communes("communes.parquet"), "income.csv")
        try:
            ng.predict_moves(ng.join_prices(communes, "prices.csv"))
        except ng.InputError as error:
            sys.exit(str(error))
    """
    assert "Keep 15,000 at most" in ended(start("", CAP, ("-c", script)))[1]
