"""Fit the income relations, and measure each estimate on communes where the value is known.

python benchmarks/income_estimates.py [--data ../shared/data]
"""

import argparse
import time
import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtri

from nhlp_geo import DataWarning
from nhlp_geo.inputs import join_income, join_prices, read_communes
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS

FOLDS = 10
INSEE = {"sep": ";", "dtype": {"CODGEO": str}, "na_values": ["s", "nd"]}
DETAILS = ["PIMP21", "D121", "D921"]


def joined(codes: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """Join a table to communes whose position does not matter."""
    where = shapely.points(np.full(len(codes), 2.0), 48.0)
    communes = gpd.GeoDataFrame({"code": codes.tolist()}, geometry=where, crs=4326)
    return join_income(communes, table).set_axis(codes.index)


def held_out(table: pd.DataFrame, rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Estimate some rows a tenth at a time, with some of their columns hidden."""
    parts = []
    for fold in range(FOLDS):
        hidden, masked = rows.iloc[fold::FOLDS], table.copy()
        masked.loc[hidden.index, columns] = np.nan
        parts.append(joined(hidden["CODGEO"], masked))
    return pd.concat(parts)


def show(what: str, errors: pd.Series, unit: str) -> None:
    """Print the mean and the ninth decile of absolute errors."""
    size = 100 * errors.dropna().abs()
    print(f"{what:64} {len(size):6} {size.mean():6.1f} {size.quantile(0.9):6.1f} {unit}")


def lift(frame: pd.DataFrame) -> pd.Series:
    """Return the taxed households' income over the mean, which sets their purchasing power."""
    share, taxed = frame["taxed_share"], frame["taxed_income"]
    return taxed / (share * taxed + (1 - share) * frame["untaxed_income"])


def fit(table: pd.DataFrame, known: pd.DataFrame, census: pd.DataFrame) -> None:
    """Print the constants of nhlp_geo/inputs/france/income/model.py."""
    typical = table["MED21"].median()
    level = np.log(known["MED21"] / typical)
    hamlets = table["CODGEO"][table["MED21"].isna() & (table["CODGEO"] < "97")]
    print("TYPICAL_MEDIAN", typical)
    print(
        f"PERSONS_PER_HOUSEHOLD {table['NBPERSMENFISC21'].sum() / table['NBMENFISC21'].sum():.2f}"
    )
    print(f"HAMLET_HOUSEHOLDS {census['P18_MEN'][census['CODGEO'].isin(hamlets)].mean():.0f}")
    print("SHARE_FIT", np.polyfit(level, ndtri(known["PIMP21"] / 100), 2).round(3))
    print(
        "SPREAD_FIT", np.polyfit(level, np.log(known["D921"] / known["D121"]) / 2.563, 2).round(3)
    )


def income_errors(table: pd.DataFrame, known: pd.DataFrame, census: pd.DataFrame) -> None:
    """Print the error of each income estimate."""
    truth = joined(known["CODGEO"], table)
    for what, guess in (
        ("withheld", held_out(table, known, DETAILS)),
        ("no such columns", joined(known["CODGEO"], table.drop(columns=DETAILS))),
    ):
        show(f"Taxed share, {what}", guess["taxed_share"] - truth["taxed_share"], "points")
        show(f"Purchasing power of the taxed, {what}", lift(guess) / lift(truth) - 1, "%")
    share = known["PIMP21"] / 100
    usual = share.groupby(known["CODGEO"].str.extract("^(97.|..)")[0]).transform("median")
    show("Taxed share, by the département's median alone", usual - share, "points")
    older = census.dropna(subset="PIMP19")
    guess = joined(older["CODGEO"], census[["CODGEO", "NBMENFISC19", "MED19"]])
    show(
        "Taxed share of 2019, no such column",
        guess["taxed_share"] - older["PIMP19"] / 100,
        "points",
    )
    small = table[table["NBMENFISC21"] < 100]
    guess = held_out(table, small, ["MED21"])
    show(
        "Median, withheld (under 100 households)", guess["median_income"] / small["MED21"] - 1, "%"
    )
    counted = census.dropna(subset="NBMENFISC19")
    guess = joined(counted["CODGEO"], census[["CODGEO", "MED19", "P18_POP"]])
    show("Households, from the population", guess["households"] / counted["NBMENFISC19"] - 1, "%")


def price_errors(data: Path) -> None:
    """Print the error of borrowed prices, and the time to prepare a whole region."""
    start = time.perf_counter()
    region = read_communes(data / "communes/communes-ile-de-france.geojson")
    region = join_income(region, data / "income/cc_filosofi_2021_COM.csv")
    region = join_prices(region, data / "prices/dvf2023.csv")
    seconds = time.perf_counter() - start
    table = region.loc[region["price_source"] != "estimated: neighbours", ["code", "price"]]
    known = region[(region["price_source"] == "published") & (region["code"] != "75056")]
    errors = []
    for fold in range(FOLDS):
        hidden = known.iloc[fold::FOLDS]
        guess = join_prices(region, table.drop(hidden.index))
        errors.append(guess["price"][hidden.index] / hidden["price"] - 1)
    show("Price, from the neighbours (Île-de-France, 2023)", pd.concat(errors), "%")
    print(f"\n{len(region)} communes read, with income and price, in {seconds:.1f} s")


def main() -> None:
    """Print the constants, then the errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    data = parser.parse_args().data
    warnings.simplefilter("ignore", DataWarning)
    table = pd.read_csv(data / "income/cc_filosofi_2021_COM.csv", decimal=",", **INSEE)
    with zipfile.ZipFile(data / "income/base_cc_comparateur_csv.zip") as archive:
        census = pd.read_csv(archive.open("base_cc_comparateur.CSV"), **INSEE)
    known = table.dropna(subset=DETAILS)
    fit(table, known, census)
    # Paris, Lyon and Marseille are there by arrondissement too.
    known, census = (rows[~rows["CODGEO"].isin(list(ARRONDISSEMENTS))] for rows in (known, census))
    print(f"\n{'Absolute error':64} {'places':>6} {'mean':>6} {'90 %':>6}")
    income_errors(table, known, census)
    price_errors(data)


if __name__ == "__main__":
    main()
