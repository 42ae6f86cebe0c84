"""Real extremes raise no alarm, and slips among them do."""

import re
import warnings

import geopandas as gpd
import pandas as pd
import pytest

from nhlp_geo import DataWarning
from nhlp_geo.inputs import (
    candidate_sites,
    demand_segments,
    join_income,
    join_prices,
    read_communes,
    read_demand,
)
from nhlp_geo.inputs.demand_checks import check_prices
from nhlp_geo.inputs.france.codes import departement_of
from nhlp_geo.inputs.france.income import tables as income_tables
from nhlp_geo.inputs.france.income.joining import PARTS
from nhlp_geo.inputs.france.postcodes import postcode_doubt
from nhlp_geo.inputs.france.prices import tables as price_tables
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import points, squares


def test_no_published_table_raises_an_alarm_anywhere_in_france(shared):
    record, prices, listed = Provenance(), price_tables.price_columns("all"), []
    for path in (shared / "data/income").iterdir():
        reading = Reading("income", income_tables.INCOME.known, record, prefer=PARTS)
        table = income_tables.read_income(open_table(path, reading), income_tables.INCOME)
        listed.append(table.figures.index.to_series())
    for path in (shared / "data/prices").glob("dvf*.csv"):
        sheet = open_table(path, Reading("prices", prices.known, record))
        listed.append(price_tables.read_prices(sheet, prices, "all")["code"])
    assert (len(listed), record.warnings) == (7, [])
    for codes in listed:
        for _, own in codes.groupby(departement_of(codes)):
            assert postcode_doubt("file", own) is None


def test_the_demand_and_sites_of_all_france_raise_no_alarm(shared):
    data, record = shared / "data", Provenance()
    outlines = gpd.read_parquet(data / "communes/communes-france.parquet")
    outlines = outlines[~departement_of(outlines["code"]).isin(["57", "67", "68", "976"])]
    with warnings.catch_warnings(action="ignore"):  # of figures that are missing
        communes = read_communes(outlines.set_geometry(outlines.centroid))
        communes = join_income(communes, data / "income/cc_filosofi_2021_COM.csv")
        communes = join_prices(communes, data / "prices/dvf2023.csv")
        demand, sites = demand_segments(communes), candidate_sites(communes)
    check_prices(read_demand(demand), sites, record)
    said = "\n".join(Provenance.of(demand, sites).warnings + record.warnings)
    assert not re.findall(".*(?:unlikely|does not fit|postcodes).*", said)


def test_a_slip_is_named_only_in_the_studys_departements():
    codes = ["23001", "23002", "23003", "92002", "92004", "92007"]
    table = pd.DataFrame({"code": codes, "price": [700, 0.9, 800, 6000, 11_000, 7000]})
    assert join_prices(squares("92004"), table)["price"][0] == 11_000
    with pytest.warns(DataWarning, match=r"for 23002 \(0.9, against about"):
        join_prices(squares("23001"), table)


def test_what_is_likely_depends_on_the_place():
    assert join_prices(squares("23001"), pd.DataFrame({"code": ["23001"], "price": 650})).size
    with pytest.warns(DataWarning, match="unlikely in €/m²"):
        join_prices(squares("92002"), pd.DataFrame({"code": ["92002"], "price": 650}))
    figures = {"households": 9, "median_income": 3100, "taxed_share": 0.2}
    table = pd.DataFrame({"code": ["97611"], **figures, "first_decile": 900, "ninth_decile": 9000})
    assert join_income(squares("97611"), table)["median_income"][0] == 3100


@pytest.mark.parametrize(
    ("codes", "outlines", "postal"),
    [
        ("75001 75002 75016", "75101 75102", True),
        ("69001 69002 69100", "69381 69266", True),
        ("97400 97410", "97411", True),
        ("95300 95520 95610", "95500 95476", True),
        ("62100 62200 62300 62400 62500", "62041 62100 62200 62300 62400 62500", True),
        ("95500 95450 95280", "95500 95450 95280", False),
        ("95000 95127 95476 95500", "95127 95018", False),
        ("69001 69002 69123", "69123 69003", False),
    ],
)
def test_postcodes_are_told_from_insee_codes(codes, outlines, postal):
    assert bool(postcode_doubt("file", codes.split(), outlines.split())) is postal


def test_outlines_by_postcode_are_warned_of():
    with pytest.warns(DataWarning, match="look like postcodes"):
        read_communes(squares("95000", "95300", "95520"))


@pytest.mark.parametrize(
    ("power", "price", "message"),
    [
        ([273e3, 245e3, 287e3], [3600, 4200, 3400], "273,000, which is unlikely in €/m² beside"),
        ([273, 245, 287], [3600, 4200, 3400], "unlikely in €/m² beside"),
        ([3900, 3500, 4100], [3600, 4.2, 3400], r"sites' price does not fit .* b \(4.2,"),
    ],
)
def test_means_and_prices_are_set_side_by_side(power, price, message):
    demand = read_demand(points(id=list("abc"), demand=1, purchasing_power=power))
    with pytest.warns(DataWarning, match=message):
        check_prices(demand, points(id=list("abc"), price=price), Provenance())
