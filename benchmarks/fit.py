"""How well, and how fast, utilities are fitted to the census's moves. See docs/fitting.md.

    python benchmarks/fit.py [ile-de-france] [residents] [shipped] [loire-atlantique] [france]

With no argument, every part but `france`. The files are read in place from $NHLP_GEO_SHARED or
../shared. Peak memory is the whole process's, so give one part to measure it.
"""

import os
import resource
import sys
import time
import warnings
from pathlib import Path

from geopandas import GeoDataFrame
from pandas import DataFrame

import nhlp_geo as ng

DATA = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared")) / "data"
# DVF has no prices in Alsace and Moselle.
PRICED = [f"{n:02}" for n in range(1, 96) if n not in (57, 67, 68)]
AREAS = {
    "ile-de-france": ("communes-ile-de-france.geojson", None),
    "loire-atlantique": ("communes-france.parquet", ["44"]),
    "france": ("communes-france.parquet", PRICED),
}
warnings.simplefilter("ignore", ng.DataWarning)


def communes_of(area: str) -> GeoDataFrame:
    """Return an area's communes, with their households and their prices of 2015."""
    file, departements = AREAS[area]
    communes = ng.read_communes(DATA / "communes" / file, departements=departements)
    communes = ng.join_income(communes, DATA / "income/cc_filosofi_2021_COM.csv")
    return ng.join_prices(communes, DATA / "prices/dvf2015.csv")


def moves_of(name: str) -> DataFrame:
    """Return the "movers" or the "residents" of 2015."""
    return ng.read_moves(DATA / f"moves/{name}-2015.csv.gz")


def show(area: str, moves: Path) -> None:
    """Fit an area, and print what came of it."""
    communes, fit_utility = communes_of(area), ng.fit_utility
    wall, cpu = time.perf_counter(), time.process_time()
    fit = fit_utility(moves, communes)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{fit.summary['moves']:,.0f} moves a year, {fit.summary['communes']:,} communes")
    print(f"Read, fitted and validated in {wall:.1f} s ({cpu:.1f} s of CPU); peak {peak:.2f} GB")
    print(fit.coefficients.round(3), fit.validation.round(3).to_string(), sep="\n")
    wins = (fit.areas["fitted"] > fit.areas["gravity"]).sum()
    print(f"With {fit.summary['left_out']} left out, it beats gravity in {wins} of", len(fit.areas))
    print(f"Decay by area: {fit.areas['decay'].quantile([0.1, 0.9]).round(2).tolist()} (deciles)")
    print(f"Shift: {fit.shift}")


def residents() -> None:
    """Compare a file that counts those who stayed with the movers between communes."""
    communes, movers = communes_of("ile-de-france"), moves_of("movers")
    between = movers[movers["origin"] != movers["destination"]]
    for name, moves in (("residents", moves_of("residents")), ("movers between communes", between)):
        print(f"Decay of {name}: {ng.fit_utility(moves, communes).utility.decay:.3f}")


def shipped() -> None:
    """Apply the fit for France, as it is, to the moves within Île-de-France."""
    shares, moves = ng.predict_moves(communes_of("ile-de-france")), moves_of("movers")
    moves = moves[moves["origin"].isin(shares.index) & moves["destination"].isin(shares.index)]
    at = (shares.index.get_indexer(moves[end]) for end in ("origin", "destination"))
    predicted = shares.to_numpy()[*at] * moves.groupby("origin")["moves"].transform("sum")
    print(
        f"Share predicted: {predicted.clip(upper=moves['moves']).sum() / moves['moves'].sum():.3f}"
    )


PARTS = {
    "ile-de-france": lambda: show("ile-de-france", DATA / "moves/movers-2015.csv.gz"),
    "residents": residents,
    "shipped": shipped,
    "loire-atlantique": lambda: show("loire-atlantique", DATA / "moves/loire-atlantique-2008.csv"),
    "france": lambda: show("france", DATA / "moves/movers-2015.csv.gz"),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or list(PARTS)[:-1]:
        print(f"\n# {part}")
        PARTS[part]()
