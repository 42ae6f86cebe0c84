"""A developer's own sheet of parcels, and the slips in it."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import DataWarning, InputError
from nhlp_geo.cli import values
from nhlp_geo.inputs import align_distances, read_demand, read_distances, read_sites
from nhlp_geo.locale import Option
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import SOUTH, WEST, french, notes, points, squares, write

COMMUNES = squares("92002", "92004", price=[4000, 5000])


def parcels(**columns):
    return points(**{"id": ["a", "b"], **columns})


def warned(source, match, **options):
    """Read sites that earn one warning, which a second reading does not repeat."""
    with pytest.warns(DataWarning, match=match) as caught:
        sites = read_sites(source, **options)
    assert len(caught) == 1
    again = read_sites(sites)
    assert_geodataframe_equal(again, sites)
    assert Provenance.of(again) == Provenance.of(sites)
    assert not re.search(r"--| more|\d\.\d", french(sites))
    return sites


def pasted(message):
    """Return the first mapping that a message offers, the same in Python and as an option."""
    option = next(part for part in message.parts("en") if isinstance(part, Option))
    mapping = values.pairs(values.text)(option.value)
    assert option.key == "site_columns"
    assert json.loads(str(option).removeprefix("columns=")).keys() == mapping.keys()
    return mapping


def offered(source):
    with pytest.warns(DataWarning, match="NOT used") as caught:
        read_sites(source)
    return pasted(caught[0].message.args[0])


def test_a_french_sheet_is_read_and_its_warning_gives_the_rest(tmp_path):
    header = (
        "Réf. parcelle;X Lambert 93 (m);Y Lambert 93 (m);Nb logements;Prix du foncier (€);"
        "Prix de vente (€/m²);Coût par logement (€ HT);Concurrent"
    )
    book, path = openpyxl.Workbook(), tmp_path / "parcelles.xlsx"
    for row in (
        ["Portefeuille foncier"],
        header.split(";"),
        ["P1", WEST, SOUTH, 60, 3e6, 4200, 140_000, "non"],
        ["P2", WEST + 900, SOUTH, 20, None, 4600, None, "Oui"],
        ["TOTAL", None, None, "=SUM(D3:D4)"],
    ):
        book.active.append(row)
    book.save(path)
    sites = warned(path, "NOT used")
    assert sites.crs == 2154
    assert sites[["id", "price", "cost", "role"]].to_numpy().tolist() == [
        ["P1", 4200, 140_000, "candidate"],
        ["P2", 4600, 276_000, "competitor"],
    ]
    assert "capacity" not in sites
    for said in ("row 5 holds totals", "'Prix de vente (€/m²)' as price", "in Lambert-93"):
        assert said in notes(sites)
    assert "× 1" not in notes(sites) + french(sites)
    whole = read_sites(path, columns=offered(path))
    assert whole.loc[0, ["capacity", "fixed_cost"]].tolist() == [60, 3e6]


def test_any_unit_may_follow_a_header_but_not_another_scale():
    columns = {"Latitude (GPS)": [48], "Longitude (°)": [2], "Prix de vente (€ TTC/m²)": [4000]}
    table = pd.DataFrame({"id": ["a"], **columns, "Coût fixe (k€)": [900]})
    sites = warned(table, r"To read 'Coût fixe \(k€\)' as fixed_cost, add")
    assert (sites.geometry[0].coords[0], sites["price"][0]) == ((2, 48), 4000)
    assert "fixed_cost" not in sites


@pytest.mark.parametrize(
    ("header", "figures", "said"),
    [
        ("Foncier (k€)", [900, 2500], "multiplied by 1,000,"),
        ("Foncier en milliers d'euros", [900, 2500], "multiplied by 1,000,"),
        ("foncier_M€", [0.9, 2.5], "multiplied by 1,000,000,"),
        ("Foncier (k€)", [900_000, 2_500_000], "read in plain euros"),
    ],
)
def test_a_mapped_column_in_thousands_or_millions_gives_euros(header, figures, said):
    frame = parcels(price=4000, cost=1e5, **{header: figures})
    with pytest.warns(DataWarning, match=said):
        sites = read_sites(frame, columns={"fixed_cost": header})
    assert sites["fixed_cost"].tolist() == read_sites(sites)["fixed_cost"].tolist() == [9e5, 2.5e6]


def test_the_price_per_m2_is_told_from_that_of_the_land():
    frame = parcels(**{"Prix (€)": [4e6, 2e6], "Prix (€/m²)": [4000, 5000]}, cost=1e5)
    assert warned(frame, r"NOT used: 'Prix \(€\)'")["price"].tolist() == [4000, 5000]
    sites = read_sites(frame, columns={"fixed_cost": "Prix (€)"})
    assert sites.loc[0, ["price", "fixed_cost"]].tolist() == [4000, 4e6]


def test_a_land_price_is_not_taken_for_a_price_per_m2():
    frame = parcels(**{"Prix (€)": [4_557_000, None]}, cost=1e5)
    with pytest.raises(InputError, match="reaches 4,557,000: see a") as caught:
        read_sites(frame)
    sites = warned(
        frame, "no fixed_cost: b", columns=pasted(caught.value.message), communes=COMMUNES
    )
    assert sites["price"].tolist() == [4000, 5000]
    named = parcels(price=[4_557_000, 4000])
    with pytest.raises(InputError, match="rename it fixed_cost"):
        read_sites(named, communes=COMMUNES)
    warned(named, "unlikely in €/m²: see a")


def test_prices_in_yen_raise_no_alarm():
    table = pd.DataFrame({"id": ["a"], "lon": 139.7, "lat": 35.7, "Price": 1.2e6, "cost": 7e7})
    assert read_sites(table)["price"][0] == 1.2e6


def test_the_cost_of_a_site_or_of_a_m2_is_not_taken_for_a_dwellings():
    warned(parcels(price=4000, cost=[4e6, 140_000]), "see a. If it is a site's total")
    with pytest.raises(InputError, match=r"'Coût \(€\)' reaches 4,000,000 .*fixed_cost"):
        read_sites(parcels(price=4000, **{"Coût (€)": 4e6}))
    with pytest.raises(InputError, match="is per m², but a cost is per dwelling"):
        read_sites(parcels(price=4000, **{"Coût (€/m²)": 2300}))


@pytest.mark.parametrize("rule", ["capacity", "fixed_cost"])
def test_a_blank_rule_is_named_among_our_own_sites(rule):
    roles = ["candidate", "required", "competitor", "excluded"]
    frame = points(id=list("abcd"), price=4000, cost=1e5, role=roles)
    warned(frame.assign(**{rule: [50, None, None, None]}), rf"no {rule}: b\. ")
    for quiet in ([50, 0, None, None], [None, None, 50, 50]):
        assert not Provenance.of(read_sites(frame.assign(**{rule: quiet}))).warnings


def test_land_counted_twice_is_warned_of():
    frame = parcels(price=4000, fixed_cost=[3e6, 0])
    warned(frame, "twice for a: .*column cost .*cost_ratio")
    assert read_sites(frame, cost_ratio=0.5)["cost"][0] == 120_000


def test_a_column_of_competitors_that_is_not_yes_or_no_is_warned_of():
    sites = warned(parcels(price=4000, Concurrent=[None, "Un autre"]), "yours to build: b")
    assert "role" not in sites


@pytest.mark.parametrize(("rows", "named"), [([0, 1], "a, b"), ([1], "b")])
def test_swapped_coordinates_are_diagnosed(rows, named):
    lonlat = parcels().to_crs(4326).get_coordinates().to_numpy(copy=True)
    lonlat[rows] = lonlat[rows, ::-1]
    table = pd.DataFrame(lonlat, columns=["lon", "lat"]).assign(id=["a", "b"], price=4000)
    with pytest.raises(InputError, match=rf"latitude seem to be swapped for {named}\. "):
        read_sites(table, communes=COMMUNES)
    assert len(read_sites(table.assign(lon=5.4, lat=43.3), communes=COMMUNES)) == 2


def test_numbered_rows_match_no_table_made_for_other_rows(tmp_path):
    def ids(*rows):
        return read_sites(write(tmp_path / "s.csv", "\n".join(["lon,lat,price", *rows])))["id"]

    first = ids("2,48,4000", "3,49,5000")
    assert first.str[:3].tolist() == ["L2-", "L3-"]
    table = pd.DataFrame([[1.0, 2.0]], ["d"], first)
    assert align_distances(table, ["d"], ids("2,48,4100", "3,49,5000")).tolist() == [[1, 2]]
    with pytest.raises(InputError, match="Not among"):
        align_distances(table, ["d"], ids("3,49,5000", "2,48,4000"))


def test_a_missing_column_lists_the_users_own_and_how_to_name_it():
    with pytest.raises(InputError, match=r"columns: price\. .*columns={.id"):
        read_sites(points(price=[4000]))


def test_a_header_with_shell_signs_can_still_be_pasted():
    frame = parcels(price=4000, cost=1e5, **{"Land price ($US)": 1e6})
    mapping = offered(frame)
    assert mapping == {"fixed_cost": "land_price_us"}
    assert read_sites(frame, columns=mapping)["fixed_cost"][0] == 1e6


@pytest.mark.parametrize(
    ("read", "name"),
    [(read_demand, "demand"), (read_sites, "sites"), (read_distances, "distances")],
)
def test_an_array_is_named_and_sent_to_solve(read, name):
    with pytest.raises(InputError, match=f"the {name} as a path .*ndarray.*Problem and call solve"):
        read(np.ones((2, 2)))


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"À exclure (O/N)": ["O", "N"]}, ["excluded", "candidate"]),
        ({"excluded": [False, True], "Obligatoire": [1, 0]}, ["required", "excluded"]),
        ({"Status": ["required", None], "concurrent": ["", "x"]}, ["required", "competitor"]),
    ],
)
def test_roles_are_read_from_any_plain_column(columns, roles):
    sites = read_sites(parcels(price=4000, **columns))
    assert sites["role"].tolist() == roles
    assert_geodataframe_equal(read_sites(sites), sites)


@pytest.mark.parametrize(
    "columns",
    [
        {"role": ["", ""], "exclu": ["non", "oui"]},
        {"exclusion": [None, "zone inondable"]},
        {"Statut": ["à l'étude", "Abandonné en 2023"]},
        {"Statut foncier": ["à l'étude", "Promesse signée"]},
        {"remarque": ["bien placé", "Exclu"]},
        {"constructible": ["oui", "non"]},
    ],
)
def test_what_only_hints_at_a_role_is_named(columns):
    warned(parcels(price=4000, **columns), f"{list(columns)[-1]!r} is NOT used.*build: b\\.")


@pytest.mark.parametrize(
    "header",
    ["Coût total", "cout_depollution", "Budget (k€)", "Potentiel logements", "Poids", "max_units"],
)
def test_figures_that_could_change_the_plan_are_named(header):
    warned(parcels(price=4000, **{header: [3, 5]}), f"NOT used: {re.escape(repr(header))}")


def test_other_columns_raise_no_alarm():
    columns = {
        "statut": ["friche", "terrain nu"],
        "Avis ABF": ["obligatoire", None],
        "type_logement": ["maison", "collectif"],
        "surface_foncier": [900, 1200],
        "logements_ha": [30, 50],
        "concurrents": [0, 1],
    }
    sites = read_sites(parcels(price=4000, **columns))
    assert not Provenance.of(sites).warnings
    assert "role" not in sites


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("cost", [150_000, 160, 140_000, 210_000]),
        ("cost", [150_000, 1_600_000, 140_000, 210_000]),
        ("fixed_cost", [3e6, 900, 2e5, 8e6]),
    ],
)
def test_a_figure_off_by_a_unit_or_a_zero_is_named(column, values):
    frame = points(**{"id": list("abcd"), "price": 4000, column: values})
    frame = frame.assign(cost=150_000) if column == "fixed_cost" else frame
    warned(frame, rf"{column} does not fit its neighbours for b \([^()]*\)\.")


def test_a_whole_column_in_thousands_is_named():
    warned(parcels(price=4000, cost=[150, 180]), "too little for a dwelling")


def test_a_dear_city_among_far_villages_raises_no_alarm():
    lon, lat = [2.35, 1.87, 1.88, 1.9], [48.86, 46.17, 46.2, 46.1]
    table = pd.DataFrame({"id": list("abcd"), "lon": lon, "lat": lat})
    table = table.assign(price=[14_000, 800, 950, 700], cost=[700_000, 90_000, 80_000, 100_000])
    assert not Provenance.of(read_sites(table)).warnings


def test_an_unclear_answer_leaves_the_others_in_force():
    sites = warned(parcels(price=4000, exclu=["oui", "peut-être"]), "yours to build: b\\.")
    assert sites["role"].tolist() == ["excluded", "candidate"]


@pytest.mark.parametrize(
    "header", ["prix_du_fo", "nb_logemen", "total_loge", "ponderatio", "constructi"]
)
def test_a_header_cut_by_a_shapefile_is_still_named(header):
    with pytest.warns(DataWarning, match=header):
        read_sites(parcels(price=4000, **{header: [1, 0]}))


def test_a_role_cut_by_a_shapefile_is_read():
    sites = read_sites(parcels(price=4000, obligatoir=["oui", "non"]))
    assert sites["role"].tolist() == ["required", "candidate"]
