import csv

import pandas as pd
import pytest

from nhlp_geo.inputs import join_income, join_prices
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS
from nhlp_geo.inputs.france.matching import mergers
from tests.inputs.samples import notes, squares

CITIES = [("75056", "75101", "75116"), ("69123", "69381", "69389"), ("13055", "13201", "13216")]


def incomes(*rows):
    frame = pd.DataFrame(rows, columns=["CODGEO", "NBMEN21", "MED21"])
    return frame.assign(PIMP21=50, D121=10_000, D921=40_000)


def prices(*rows):
    return pd.DataFrame(rows, columns=["code", "sales", "price"])


@pytest.mark.parametrize(("city", "one", "other"), CITIES)
def test_a_city_takes_the_figures_of_its_arrondissements(city, one, other):
    got = join_income(squares(city), incomes((one, 100, 20000), (other, 300, 40000)))
    got = join_prices(got, prices((one, 10, 8000), (other, 30, 12000), (city, None, None))).iloc[0]
    assert got[["households", "median_income", "sales", "price"]].tolist() == [400, 35e3, 40, 11e3]
    assert got["income_source"] == got["price_source"] == "estimated: arrondissements"


@pytest.mark.parametrize(("city", "one", "other"), CITIES)
def test_arrondissements_share_the_figures_of_their_city(city, one, other):
    parts = ARRONDISSEMENTS[city]
    got = join_income(squares(*parts), incomes((city, 7200, 30000)))
    got = join_prices(got, prices((city, 720, 9000)))
    assert got[["households", "sales"]].sum().tolist() == pytest.approx([7200, 720])
    assert (set(got["median_income"]), set(got["price"])) == ({30000}, {9000})
    two = join_income(squares(one, other), incomes((city, 7200, 30000)))
    assert two["households"].tolist() == pytest.approx([7200 / len(parts)] * 2)


@pytest.mark.parametrize(("city", "one", "other"), CITIES)
def test_nobody_counts_twice_when_both_levels_are_given(city, one, other):
    table = incomes((city, 400, 33000), (one, 100, 20000), (other, 300, 40000))
    assert join_income(squares(city), table)["households"].tolist() == [400]
    assert join_income(squares(one, other), table)["households"].tolist() == [100, 300]
    assert join_income(squares(city, one, other), table)["households"].tolist() == [100, 300]
    got = join_prices(squares(city), prices((city, 40, 9000), (one, 10, 5000), (other, 30, 5000)))
    assert got.loc[0, ["sales", "price"]].tolist() == [40, 9000]
    assert "match no outline" not in notes(got)


def test_a_merged_commune_takes_the_figures_of_its_parts():
    got = join_income(squares("91228"), incomes(("91228", 300, 20000), ("91182", 100, 24000)))
    got = join_prices(got, prices(("91228", 3, 2000), ("91182", 3, 3000)))
    row = got.iloc[0]
    assert row[["households", "median_income", "sales", "price"]].tolist() == [400, 21000, 6, 2500]
    assert row["income_source"] == row["price_source"] == "estimated: merged communes"
    assert "Incomes of 91228: joined through merged communes" in notes(got)


def test_former_communes_share_the_merged_one_by_population():
    parts = squares("91228", "91182", population=[3000, 1000])
    got = join_prices(
        join_income(parts, incomes(("91228", 400, 21000))), prices(("91228", 8, 2500))
    )
    assert got["households"].tolist() == [300, 100]
    assert got["price"].tolist() == [2500, 2500]
    assert set(got["income_source"]) == {"estimated: households; merged communes"}


def test_former_communes_in_both_files_stay_apart():
    table = incomes(("91228", 300, 20000), ("91182", 100, 24000))
    got = join_income(squares("91228", "91182"), table)
    assert got["median_income"].tolist() == [20000, 24000]
    assert set(got["income_source"]) == {"published"}


def test_a_merger_in_steps_and_a_change_of_code():
    # Orée d'Anjou took 49069 in 2015, then 49126. Corsica was département 20.
    got = join_income(
        squares("49040", "49069", "2A004"), incomes(("49126", 80, 2e4), (20004, 9, 3e4))
    )
    assert got["households"].tolist() == [40, 40, 9]
    got = join_income(squares("49040", "49069"), incomes(("49069", 80, 2e4)))
    assert got["households"].tolist() == [40, 40]


def test_districts_share_their_commune():
    outlines = squares("920010101", "920010102", "920020000", population=[100, 300, 50])
    got = join_income(outlines, incomes(("92001", 200, 20000), ("92002", 20, 30000)))
    got = join_prices(got, prices(("92001", 8, 5000), ("92002", 8, 6000)))
    assert got["households"].tolist() == [50, 150, 20]
    assert got["price"].tolist() == [5000, 5000, 6000]
    assert got["price_source"].tolist() == ["estimated: whole commune"] * 2 + ["own"]


def test_the_merger_table_agrees_with_insee(shared):
    def rows(name):
        with (shared / "data/codes" / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    communes, table = rows("communes.csv"), mergers()
    current = {row["COM"] for row in communes if row["TYPECOM"] == "COM"}
    assert current.isdisjoint(table)
    assert set(table.values()) <= current
    for row in communes:
        if row["TYPECOM"] in ("COMD", "COMA") and row["COM"] not in current:
            assert table[row["COM"]] == row["COMPARENT"]
    gone = [
        row
        for row in rows("mouvements-communes.csv")
        if row["DATE_EFF"] >= "2010"
        and row["TYPECOM_AV"] == row["TYPECOM_AP"] == "COM"
        and row["COM_AV"] not in current
    ]
    assert len(gone) > 1500
    astray = {
        r["COM_AV"] for r in gone if table[r["COM_AV"]] != table.get(r["COM_AP"], r["COM_AP"])
    }
    # These two were part of a commune that split, so INSEE links them to both halves.
    assert astray == {"52427", "60455"}
