"""``inspect`` says what the readers do."""

import json
from pathlib import Path

import pytest

import nhlp_geo as ng

SITES = """Réf;Prix de vente (€/m²);Coût fixe;Concurrent;Vue;lon;lat;x;y
A;4 100;0;non;mer;2,30;48,80;1;1
B;3 900;0;oui;rue;2,31;48,81;2;2
C;5 000;0;non;rue;2,32;48,82;3;3
"""
LAND = "id,Prix,lon,lat\nA,850000,2.3,48.8\nB,910000,2.4,48.9\n"


@pytest.fixture
def ask(run):
    def asked(text, *flags):
        Path("file.csv").write_text(text, encoding="utf-8")
        return json.loads(run("inspect file.csv --json", *flags).stdout)

    return asked


def test_sites_come_with_their_columns_units_roles_and_crs(ask):
    found = ask(SITES)
    assert (found["kind"], found["guessed"], found["refusal"]) == ("sites", True, None)
    assert found["columns"] == SITES.partition("\n")[0].split(";")
    assert found["read"] == {
        "id": "Réf",
        "price": "Prix de vente (€/m²)",
        "fixed_cost": "Coût fixe",
        "role": "Concurrent",
        "longitude": "lon",
        "latitude": "lat",
    }
    assert (found["units"]["price"], found["units"]["fixed_cost"]) == ("€/m²", "€")
    assert set(found["missing"]) == {"name", "area", "cost", "capacity", "min_dwellings"}
    assert found["roles"] == {"candidate": 2, "competitor": 1}
    assert (found["rows"], found["crs"]) == (3, "EPSG:4326")
    assert any("'Réf' gives the ids" in note for note in found["notes"])


def test_the_price_of_land_is_refused_as_by_the_reader_and_the_columns_are_still_listed(ask):
    found = ask(LAND)
    with pytest.raises(ng.InputError) as refused:
        ng.read_sites("file.csv")
    assert str(refused.value).startswith(found["refusal"]["parts"][0])
    assert {"option": "site_columns", "value": "fixed_cost=Prix"} in found["refusal"]["parts"]
    assert (found["columns"], found["rows"]) == (["id", "Prix", "lon", "lat"], None)

    insisted = ask(LAND, "--site-columns", "price=Prix")
    assert insisted["refusal"] is None
    assert ["unlikely in €/m²" in each["message"] for each in insisted["warnings"]] == [True]


@pytest.mark.parametrize(
    ("text", "kind", "read", "rows"),
    [
        (
            "id,Acheteurs,budget_m2,prix,WKT\n1,5,4000,1,POINT (2 48)\n",
            "demand",
            {"id": "id", "demand": "Acheteurs", "purchasing_power": "budget_m2", "geometry": "WKT"},
            1,
        ),
        (
            'INSEE_COM,NOM,wkt\n92012,Ici,"POLYGON ((2 48, 3 48, 3 49, 2 48))"\n',
            "communes",
            {"code": "INSEE_COM", "name": "NOM", "geometry": "wkt"},
            1,
        ),
        (
            "CODGEO;MED20;MED21\n92012;30000;31000\n92014;28000;29000\n",
            "income",
            {"code": "CODGEO", "median_income": "MED21"},
            2,
        ),
        ("code;prix_m2\n92012;8000\n", "prices", {"code": "code", "price": "prix_m2"}, 1),
        (
            "origine,destination,minutes\nD1,S1,4\nD1,S2,5\n",
            "distances",
            {"demand_id": "origine", "site_id": "destination", "distance": "minutes"},
            1,
        ),
        ("km,S1,S2\nD1,4,5\nD2,6,7\n", "distances", {"demand_id": "km"}, 2),
    ],
    ids=["demand", "communes", "income", "prices", "long", "wide"],
)
def test_each_kind_is_told_by_its_headers(ask, text, kind, read, rows):
    found = ask(text, "--crs", "EPSG:4326")
    assert found["refusal"] is None
    assert (found["kind"], found["read"], found["rows"]) == (kind, read, rows)


def test_single_sales_are_counted_as_they_are_kept(ask):
    header = "id_mutation,date_mutation,nature_mutation,valeur_fonciere,code_commune,type_local"
    rows = ["1,2023-01-05,Vente,300000,92012,Maison,60", "2,2023-01-06,Vente,1,2A004,Maison,60"]
    rows += ["3,2023-01-07,Vente,200000,97411,Appartement,50"]
    found = ask("\n".join([f"{header},surface_reelle_bati", *rows]))
    assert (found["kind"], found["rows"], found["units"]["valeur_fonciere"]) == ("prices", 2, "€")


def test_the_kind_and_the_crs_can_be_given(ask):
    text = "id,prix_m2,x,y\nA,4000,650000,6860000\n"
    assert ask(text, "--crs", "EPSG:2154")["crs"] == "EPSG:2154"
    found = ask(text, "--as", "demand", "--crs", "EPSG:2154")
    assert (found["kind"], found["guessed"]) == ("demand", False)
    assert {"demand", "purchasing_power"} <= set(found["missing"])
    assert "no column for 'demand'" in found["refusal"]["message"]


def test_people_get_the_same_answer_in_their_language(run, data):
    Path("land.csv").write_text(LAND, encoding="utf-8")
    english = run("inspect sites.gpkg").stdout
    assert english.startswith(
        "sites.gpkg is taken for candidate sites. If that is wrong, give --as"
    )
    assert "price -> price (€/m²)" in english
    assert f"candidate: {len(data[1])}\nCRS: {data[1].crs}" in english
    assert "distance (km)" in run("inspect distances.csv").stdout
    french = " ".join(run("inspect land.csv --lang fr").stdout.split())
    assert "Il serait refusé. land.csv : la colonne « Prix »" in french


def test_a_file_that_cannot_be_opened_is_an_error(run):
    assert "absent.gpkg" in run("inspect absent.gpkg", code=2).stderr


def test_a_long_table_of_utilities_is_not_taken_for_trips(ask):
    found = ask("demand_id,site_id,Utility\na,S1,-1.5\na,S2,-2\n")
    assert (found["kind"], found["read"]["utility"], found["refusal"]) == (
        "utility",
        "Utility",
        None,
    )


def test_the_numbers_of_buyers_are_not_shown_as_their_count(ask):
    found = ask("N°;origine;destination\n7;92012;92050\n9;92012;92050\n")
    assert found["read"] == {"origin": "origine", "destination": "destination"}
