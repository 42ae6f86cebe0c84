"""Ordinary and doubtful files of communes, incomes, prices and demand, through the command line."""

import re
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import nhlp_geo as ng
from tests.cli.conftest import summary

CLEAN = "--communes communes.geojson --income income.csv --prices prices.csv"
GRID = "--sites sites.csv --communes communes.geojson --prices prices.csv"
PRICES = {"95183": 3800, "95476": 3500, "95500": 3400, "95637": 3300, "95127": 3200, "95218": 3600}


@pytest.fixture
def solve(run, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "cases/france", tmp_path, dirs_exist_ok=True)

    def solved(flags, code=0):
        done = run(f"solve --max-sites 2 --roads straight --out out {flags}", code=code)
        return done.stderr if code else "\n".join(summary()["warnings"])

    return solved


def changed(name, column, factor, rows=slice(None)):
    table = pd.read_csv(name, dtype={"code": str}).astype({column: float})
    table.loc[table.index[rows], column] *= factor
    table.to_csv(name, index=False)


def buyers():
    return ng.read_plan("out").demand.groupby("code")["demand"].sum()


@pytest.mark.parametrize("flags", [CLEAN, "--demand demand.csv --sites sites.csv"])
def test_clean_files_raise_no_alarm(solve, flags):
    assert solve(flags) == ""


@pytest.mark.parametrize("income", ["income-iris.csv", "income.csv"])
@pytest.mark.parametrize("header", ["P21_MEN", "c16_men"])
def test_districts_go_by_their_census_households(solve, income, header):
    districts = gpd.read_file("iris-census.geojson").rename(columns={"P21_MEN": header})
    districts.assign(P10_MEN=1).to_file("iris.geojson")
    assert solve(f"--communes iris.geojson --income {income} --prices prices.csv") == ""
    assert buyers()[["951270101", "951270102"]].tolist() == pytest.approx([192, 48])


def test_districts_take_their_households_from_a_census_table_or_are_warned_of(solve):
    districts = gpd.read_file("iris-census.geojson")
    districts[["CODE_IRIS", "P21_MEN"]].to_csv("census.csv", index=False)
    districts.drop(columns="P21_MEN").to_file("bare.geojson")
    flags = "--communes bare.geojson --prices prices.csv --income income.csv"
    assert "shared by area" in solve(flags)
    assert solve(flags + " --income census.csv") == ""
    assert buyers()[["951270101", "951270102"]].tolist() == pytest.approx([192, 48])


def test_a_commune_given_in_part_keeps_its_own_households(solve):
    assert solve("--communes iris-part.geojson --income income.csv --prices prices.csv") == ""
    assert (buyers()["951270102"], buyers().sum()) == pytest.approx((48, 383))


def test_two_districts_of_many_keep_their_own_population(solve):
    districts = gpd.read_file("iris-census.geojson").query("INSEE_COM == '95127'")
    districts.drop(columns="P21_MEN").assign(P21_POP=[4400, 2200]).to_file("two.geojson")
    solve("--communes two.geojson --income income.csv --prices prices.csv")
    assert buyers().tolist() == pytest.approx([20, 10])


@pytest.mark.parametrize(
    ("clean", "case", "warning"),
    [
        ("prices.csv", "prices-postcodes.csv", r"^.*postcodes.*INSEE codes are needed.*$"),
        ("prices.csv", "prices-per-dwelling-thousands.csv", "unlikely in €/m²"),
        ("prices.csv", "prices-cell-thousands.csv", r"neighbours for 95476 \(3.5, against"),
        ("income.csv", "income-cell-x100.csv", r"neighbours for 95476 \(2,500,000, against"),
        ("income.csv", "income-cell-thousands.csv", r"neighbours for 95476 \(25, against"),
    ],
)
def test_doubtful_tables_are_flagged(solve, clean, case, warning):
    assert re.search(warning, solve(CLEAN.replace(clean, case)))


@pytest.mark.parametrize(
    ("name", "column", "factor", "rows", "warning"),
    [
        ("prices.csv", "price", 10, [4], r"neighbours for 95127 \(32,000"),
        ("prices.csv", "price", 1e-3, [0, 1, 2], r"for 95183 .*95476 .*95500 \(3.4"),
        ("prices.csv", "price", 10, slice(None), "unlikely in €/m²"),
        ("prices.csv", "price", 70, slice(None), "unlikely in €/m²"),
        ("income.csv", "median_income", 1 / 12, [2], "neighbours for 95500"),
        ("income.csv", "median_income", 1 / 12, slice(None), "unlikely in euros a year"),
        ("income.csv", "ninth_decile", 1e-3, [1], "neighbours for 95476"),
        ("income.csv", "taxed_share", 100, [3], r"'taxed_share'.* for 95637 \(68,"),
        ("demand.csv", "purchasing_power", 70, [1], r"purchasing_power.* for D2 \(245,000"),
        ("demand.csv", "purchasing_power", 1e-3, [4], r"purchasing_power.* for D5 \(4.4"),
    ],
)
def test_figures_off_by_a_unit_are_flagged(solve, name, column, factor, rows, warning):
    changed(name, column, factor, rows)
    flags = "--demand demand.csv --sites sites.csv" if name == "demand.csv" else CLEAN
    assert re.search(warning, solve(flags))


def test_means_in_another_unit_than_the_sites_prices_are_flagged(solve):
    doubt = "unlikely in €/m² beside the sites' prices"
    assert doubt in solve("--demand demand-power-per-home.csv --sites sites.csv")
    changed("demand.csv", "purchasing_power", 0.07)
    assert doubt in solve("--demand demand.csv --sites sites.csv")


def test_postcodes_are_given_as_the_cause_of_a_refusal(solve, shared):
    data = shared / "data"
    communes = f"--communes '{data}/communes/communes-92-hauts-de-seine.geojson'"
    income = f"--income '{data}/income/cc_filosofi_2021_COM.csv'"
    refusal = solve(f"{communes} {income} --prices prices-postcodes-92.csv", code=2)
    assert "look like postcodes (92000" in refusal


def test_postcodes_in_a_table_of_incomes_are_flagged(solve):
    table = pd.read_csv("income.csv").assign(code=[95800, 95520, 95300, 95490, 95000, 95610])
    table.to_csv("income.csv", index=False)
    assert "income.csv: the codes look like postcodes" in solve(CLEAN, code=2)


@pytest.mark.parametrize(
    ("header", "remedy"),
    [
        ("Poids", "--demand-columns distance_weight=Poids"),
        ("Revenu médian", "income=Revenu médian"),
        ("deviation", "--deviation"),
        ("exclu", "remove its row"),
    ],
)
def test_a_likely_column_of_the_demand_is_named(solve, run, header, remedy):
    pd.read_csv("demand.csv").assign(**{header: 0.5}).to_csv("demand.csv", index=False)
    assert solve("--demand demand.csv --sites sites.csv").count(f"{header!r} is NOT used") == 1
    assert remedy in " ".join(run("inspect demand.csv").stdout.split())


@pytest.mark.parametrize(("name", "side"), [("200m", 200), ("1km", 1000)])
def test_a_grid_gives_demand_at_the_centre_of_each_square(solve, run, name, side):
    table = pd.read_csv(f"demand-grid-{name}.csv", index_col=0, dtype={"lcog_geo": str})
    assert solve(f"--demand demand-grid-{name}.csv {GRID}") == ""
    demand = ng.read_plan("out").demand.set_index("id").loc[table.index]
    assert demand["demand"].tolist() == pytest.approx((table["men"] / 100).tolist())
    assert demand["income"].tolist() == (table["ind_snv"] / table["ind"]).tolist()
    assert demand["purchasing_power"].tolist() == table["lcog_geo"].map(PRICES).tolist()
    north, east = table.index.str.extract(r"N(\d+)E(\d+)").astype(int).to_numpy().T + side / 2
    lon, lat = Transformer.from_crs(3035, 4326, always_xy=True).transform(east, north)
    centres = shapely.centroid(demand.to_crs(4326).geometry.array)
    assert shapely.distance(centres, shapely.points(lon, lat)).max() < 1e-5
    solve(f"--demand demand-grid-{name}.csv {GRID} --buyers 1000")
    run("solve out --out again")
    assert summary("again")["buyers"] == pytest.approx(1000)
    assert summary("again")["objective"] == summary()["objective"]


def test_a_merged_grid_goes_through_allocate_and_its_rerun(solve, run):
    flags = "--communes communes.geojson --prices prices.csv --income income.csv --max-growth 1%"
    run(f"allocate --demand demand-grid-1km.csv {flags} --max-sources 3 --roads straight --out out")
    assert "6 squares were merged into" in str(summary()["notes"])
    run("allocate out --out again")
    assert summary("again")["objective"] == summary()["objective"]
    assert summary("again")["buyers"] == pytest.approx(50)


def test_a_grid_asks_for_its_communes_and_other_demand_refuses_buyers(solve):
    refusal = solve("--demand demand-grid-200m.csv --sites sites.csv --buyers 9", code=2)
    assert "one of INSEE's grids" in refusal
    assert "--buyers has no effect" in solve(f"--demand demand.csv {GRID} --buyers 9", code=2)
