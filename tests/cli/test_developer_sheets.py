"""A developer's own files: a sheet of parcels, and a list of past buyers."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.cli.gathering.layers import gather_layers
from nhlp_geo.inputs.france.names import codes_named
from nhlp_geo.inputs.land import plot_areas
from nhlp_geo.provenance import Provenance
from tests.planning.fitting.region import TRUE, region, simulated

PARCELS = """Réf.;Nom de l'opération;lon;lat;Surface terrain (m²);price;Acompte;Statut
a;Les Lilas;2.1;49.0;5000;4000;100;À l'étude
b;Le Clos;2.2;49.0;1,2 ha;4000;à négocier;Abandonné
c;La Gare;2.3;49.0;2 500 m²;4000;300;Abandonné
TOTAL;;;;;;600;
"""


def parcels(text=PARCELS):
    Path("parcels.csv").write_text(text, encoding="utf-8")
    return "parcels.csv"


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ng.DataWarning)
        return call(), [str(each.message) for each in caught]


def buyers(true=TRUE):
    communes, km = region()
    communes["name"] = [f"Saint-Éloi-{chr(97 + i // 6)}{chr(97 + i % 6)}" for i in range(36)]
    moves = simulated(communes, km, true, movers=20)
    rows = moves.loc[moves.index.repeat(moves["moves"].astype(int))].reset_index(drop=True)
    name = dict(zip(communes["code"], communes["name"], strict=True))
    table = {
        "Commune d'origine": rows["origin"].map(name),
        "Commune d'achat": rows["destination"].map(name).str.replace("Saint-É", "ST E").str.upper(),
        "Date acte": 2021 + rows.index % 4,
        "INSEE origine": rows["origin"],
        "INSEE achat": rows["destination"],
    }
    return pd.DataFrame(table), communes


def test_names_give_the_fit_of_codes_and_rows_are_counted_as_in_the_file():
    table, communes = buyers()
    by_code, _ = said(lambda: ng.fit_utility(table, communes))
    table.loc[len(table)] = ["Nulle-Part", table.iloc[0, 1], 2021, "", ""]
    by_name, warned = said(lambda: ng.fit_utility(ng.read_moves(table.iloc[:, :3]), communes))
    pd.testing.assert_frame_equal(by_name.coefficients, by_code.coefficients)
    assert "study's communes: Nulle-Part." in " ".join(warned)
    notes = " ".join(by_name.summary["notes"])
    assert f"left out: 1 of {len(table)}." in notes
    assert f"its {len(table)} rows" in notes


def test_codes_are_preferred_and_a_name_of_two_communes_is_refused():
    table, communes = buyers()
    moves, _ = said(lambda: ng.read_moves(table))
    assert {*moves["origin"], *moves["destination"]} <= set(communes["code"])
    communes.loc[1, "name"] = communes["name"][0]
    both = ", ".join(communes["code"][:2])
    with pytest.raises(ng.InputError, match=rf"Saint-Éloi-aa \({both}\)"):
        said(lambda: ng.fit_utility(table.iloc[:, :2], communes))


def test_articles_and_arrondissements():
    found = codes_named(["L'Isle-Adam", "PARIS 17ème", "Isle"], ["95313"], ["Isle-Adam"])
    assert list(found.values()) == [["95313"], ["75117"], []]


@pytest.mark.parametrize(("value", "warns"), [(-0.2, False), (-3, True)])
def test_only_a_clearly_wrong_sign_is_warned_of(value, warns):
    table, communes = buyers(TRUE | {"size": value / 3, "price_sensitivity": value})
    fit, warned = said(lambda: ng.fit_utility(table, communes, distances=region()[1]))
    assert fit.utility.price_sensitivity == 0
    assert fit.coefficients["estimate"]["size"] < 0
    assert sum("wrong sign" in text for text in warned) == 2 * warns
    assert "owners" not in " ".join(warned + fit.summary["notes"])


@pytest.mark.parametrize("columns", [None, {"area": "Surface terrain (m²)"}])
def test_a_total_under_words_and_units_in_cells(columns):
    sites, _ = said(lambda: ng.read_sites(parcels(), columns=columns))
    assert sites["name"].tolist() == ["Les Lilas", "Le Clos", "La Gare"]
    assert plot_areas(sites).tolist() == [5000, 12_000, 2500]


def test_an_unreadable_area_is_quoted():
    path = parcels(PARCELS.replace("1,2 ha", "à mesurer"))
    sites, warned = said(lambda: ng.buildable(path, density=100))
    assert "'à mesurer' (b)" in " ".join(warned)
    assert np.array_equal(sites["capacity"], [50, 0, 25])


def test_inspect_finds_the_area(run):
    found = json.loads(run(f"inspect {parcels()} --json").stdout)
    assert found["read"]["area"] == "Surface terrain (m²)"
    assert "area" not in found["missing"]


def test_one_hint_for_a_cost():
    path = parcels(PARCELS.replace("Acompte", "Coût travaux / logt"))
    hints = [text for text in said(lambda: ng.read_sites(path))[1] if "Coût" in text]
    assert len(hints) == 1
    assert '{"cost": "Coût travaux / logt"}' in hints[0]


def test_a_forbidden_site_is_neither_doubted_nor_counted():
    Path("demand.csv").write_text("id,lon,lat,demand,purchasing_power\nd,2.2,49.1,10,4000\n")
    options = {"demand": "demand.csv", "sites": parcels(), "density": 100, "forbid": ["b"]}
    layers, warned = said(lambda: gather_layers(options, lambda _: None))
    assert "yours to build: c." in " ".join(warned)
    record = Provenance.of(layers.sites)
    assert "hold 75 dwellings, on 2 of the 2." in " ".join(record.notes)
    assert not record.in_memory
