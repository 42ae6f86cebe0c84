import pandas as pd
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import join_prices
from tests.inputs.samples import french, notes, points, squares, write

STATISTICS = """code_geo,echelle_geo,nb_ventes_whole_appartement,med_prix_m2_whole_appartement,\
nb_ventes_whole_maison,med_prix_m2_whole_maison,nb_ventes_whole_apt_maison,\
moy_prix_m2_whole_apt_maison,med_prix_m2_whole_apt_maison
92,departement,9,1,9,1,9,1,1
200054781,epci,9,1,9,1,9,1,1
92001,commune,30,5000,10,7000,40,9999,5500
92001000AB,section,9,1,9,1,9,1,1
75056,commune,,,,,,,
75101,commune,10,12000,5,20000,15,9999,12000
75116,commune,10,10000,5,20000,15,9999,10000
"""


def indicators(year, *rows):
    frame = pd.DataFrame(rows, columns=["INSEE_COM", "nb_mutations", "Prixm2Moyen"])
    return frame.assign(annee=year, PrixMoyen=300_000)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("all", [5500, 11000]), ("flat", [5000, 11000]), ("house", [7000, 20000])],
)
def test_price_statistics(tmp_path, kind, expected):
    path = write(tmp_path / "stats.csv", STATISTICS)
    got = join_prices(squares("92001", "75056"), path, dwelling_type=kind)
    assert got["price"].tolist() == expected
    assert got["price_source"].tolist() == ["published", "estimated: arrondissements"]


def test_a_table_that_mixes_dwellings_cannot_give_one_kind(tmp_path):
    with pytest.raises(InputError, match=r"type 'house' alone.*single sales"):
        join_prices(squares("92001"), indicators(2023, ("92001", 9, 1)), dwelling_type="house")
    with pytest.raises(InputError, match="type 'new' alone"):
        join_prices(squares("92001"), write(tmp_path / "s.csv", STATISTICS), dwelling_type="new")


def test_years_are_pooled_by_their_sales_and_each_counts_once():
    years = [indicators(2023, ("92001", 2, 4000)), indicators(2024, ("92001", 6, 6000))]
    for source in (years, pd.concat(years), [*years, years[0].copy()]):
        got = join_prices(squares("92001"), source)
        assert got.loc[0, ["price", "sales"]].tolist() == [5500, 8]


def test_a_thin_market_borrows_from_those_it_touches():
    communes = squares("92001", "92002", "92003", "92004", "92005")
    rows = [("92001", 9, 2000), ("92002", 4, 19000), ("92003", 5, 4000), ("92004", 9, 8000)]
    with pytest.warns(DataWarning, match="take their neighbours': 92002, 92005"):
        got = join_prices(communes, indicators(2023, *rows))
    assert got["price"].tolist() == [2000, 3000, 4000, 8000, 8000]
    assert got["sales"].tolist() == [9, 4, 5, 9, 0]
    assert got["price_source"][[1, 4]].tolist() == ["estimated: neighbours"] * 2
    assert join_prices(communes[:4], indicators(2023, *rows), min_sales=4)["price"][1] == 19000


def test_a_place_that_touches_none_borrows_from_the_three_nearest():
    codes = ["92001", "92002", "92003", "92004", "92005"]
    table = pd.DataFrame({"code": codes, "price": [0, 1000, 3000, 7000, 9000]})
    with pytest.warns(DataWarning, match="neighbours"):
        assert join_prices(points(code=codes), table)["price"][0] == 3000


def test_borrowing_for_over_a_tenth_of_the_communes_is_warned_of():
    codes = [f"920{n}" for n in range(11, 21)]
    communes = squares(*codes, name=["Bourg", *"BCDEFGHIJ"])
    table = indicators(2023, *((code, 9, 2000) for code in codes[1:]))
    assert "neighbours': Bourg (92011)." in notes(join_prices(communes, table))
    with pytest.warns(DataWarning, match=r"8 of 9 communes found.*lower min_sales"):
        got = join_prices(communes[:9], table)
    assert "entre elles : Bourg (92011)." in french(got)


@pytest.mark.parametrize("code", ["57463", "67482", "68224", "97611"])
def test_where_dvf_stops_the_user_brings_prices(code):
    communes, dvf = squares("88160", code), indicators(2023, ("88160", 9, 1500))
    with pytest.raises(InputError, match=r"DVF does not cover.*your own table.*'price'"):
        join_prices(communes, dvf)
    own = pd.DataFrame({"Code INSEE": [code], "Valeur": ["3 100"]})
    got = join_prices(communes, [dvf, own], columns={"price": "Valeur"})
    assert got[["price", "price_source"]].to_numpy().tolist() == [
        [1500, "published"],
        [3100, "own"],
    ]


@pytest.mark.parametrize("price", [4.2, 350_000])
def test_a_price_in_another_unit_is_warned_of(price):
    with pytest.warns(DataWarning, match="unlikely in €/m²"):
        join_prices(squares("92001"), pd.DataFrame({"code": ["92001"], "prix": [price]}))


def test_the_users_price_comes_before_dvfs():
    own = pd.DataFrame({"code": ["92001"], "Prix au m² (€)": [7000]})
    got = join_prices(squares("92001"), [indicators(2023, ("92001", 9, 2000)), own])
    assert got["price"][0] == 7000
    assert got["sales"].isna().all()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([("95001", 9, 900)], {}, "no price in département 92"),
        ([("92001", 2, 900)], {}, r"has 5 usable sales; the most is 2.*lower min_sales"),
        ([("92001", 9, -1)], {}, r"Correct 92001 \(-1\)"),
        ([("92001", 9, 1), ("92001", 9, 2)], {}, "repeated codes: 92001"),
        ([("92001", 9, 1)], {"min_sales": 0}, "min_sales must be at least 1"),
        ([("92001", 9, 1)], {"min_sales": 2.5}, "whole number"),
        ([("92001", 9, 1)], {"dwelling_type": "flats"}, "Did you mean 'flat'"),
        ([("92001", 9, 1)], {"columns": {"prize": "x"}}, "Did you mean 'price'"),
    ],
)
def test_faults_are_named(rows, options, message):
    with pytest.raises(InputError, match=message):
        join_prices(squares("92001"), indicators(2023, *rows), **options)
