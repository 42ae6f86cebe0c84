import pandas as pd
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import join_prices
from nhlp_geo.inputs.tabular import delimited
from tests.inputs.samples import notes, squares

OFF_PLAN = "Vente en l'état futur d'achèvement"
DGFIP = {
    "date_mutation": "Date mutation",
    "nature_mutation": "Nature mutation",
    "valeur_fonciere": "Valeur fonciere",
    "type_local": "Type local",
    "surface_reelle_bati": "Surface reelle bati",
    "lot1_numero": "1er lot",
    "id_parcelle": "No plan",
    "nature_culture": "Nature culture",
    "surface_terrain": "Surface terrain",
}


def row(sale, value, kind="Maison", area=100, *, code="01004", nature="Vente", **more):
    return {
        **dict.fromkeys(DGFIP),
        "id_mutation": f"2023-{sale}",
        "date_mutation": f"2023-03-{sale:02}",
        "nature_mutation": nature,
        "valeur_fonciere": value,
        "code_commune": code,
        "type_local": kind,
        "surface_reelle_bati": area,
        **more,
    }


def etalab(path, rows):
    pd.DataFrame(rows).to_csv(path / "etalab.csv.gz", index=False)
    return path / "etalab.csv.gz"


def dgfip(path, rows):
    frame = pd.DataFrame(rows).drop(columns="id_mutation").astype({"valeur_fonciere": float})
    frame["date_mutation"] = pd.to_datetime(frame["date_mutation"]).dt.strftime("%d/%m/%Y")
    codes = frame.pop("code_commune")
    frame["Code departement"] = [code[: 3 if code[:2] == "97" else 2] for code in codes]
    frame["Code commune"] = [int(code[3 if code[:2] == "97" else 2 :]) for code in codes]
    frame.rename(columns=DGFIP).to_csv(path / "dgfip.txt", sep="|", decimal=",", index=False)
    return path / "dgfip.txt"


@pytest.fixture(params=[etalab, dgfip])
def priced(request, tmp_path):
    def join(*rows, codes=("01004",), **options):
        return join_prices(squares(*codes), request.param(tmp_path, rows), min_sales=1, **options)

    return join


def figures(communes):
    return communes[["price", "sales"]].to_numpy().tolist()


@pytest.mark.parametrize("second", [{}, {"lot1_numero": 2}, {"id_parcelle": 2}])
def test_two_flats_in_one_sale_are_left_out_and_counted(priced, second):
    flats = row(1, 400_000, "Appartement", 50), row(1, 400_000, "Appartement", 50, **second)
    got = priced(*flats, row(2, 300_000))
    assert figures(got) == [[3000, 1]]
    assert "1 sales kept. Left out: several dwellings or business premises 1." in notes(got)


@pytest.mark.parametrize(
    "plot", [{"nature_culture": "jardins"}, {"surface_terrain": 90}, {"id_parcelle": 2}]
)
def test_a_house_on_two_plots_with_an_outbuilding_is_one_sale(priced, plot):
    outbuilding = row(1, 200_000, "Dépendance", None)
    assert figures(priced(row(1, 200_000), outbuilding, row(1, 200_000, **plot))) == [[2000, 1]]


def test_every_sale_is_kept_or_counted(priced):
    got = priced(
        row(1, 100_000),
        row(2, 200_000),
        row(3, 900_000),
        row(4, 5_000, None, None),
        row(5, 500_000, "Local industriel. commercial ou assimilé"),
        row(6, 500_000, nature="Echange"),
        row(7, 500_000),
        row(7, 500_000, "Local industriel. commercial ou assimilé"),
        row(8, None),
        row(9, 1),
        row(10, 9_000_000),
        row(11, 50_000, area=3),
        row(12, 500_000, code="02001"),
    )
    assert figures(got) == [[2000, 3]]
    assert (
        "3 sales kept. Left out: no dwelling 2, another kind of sale or dwelling 1, several "
        "dwellings or business premises 1, no price or area 1, outliers 3."
    ) in notes(got)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("all", [3000, 2]), ("house", [2000, 1]), ("flat", [4000, 1]), ("new", [6000, 1])],
)
def test_kinds_of_dwelling(priced, kind, expected):
    rows = row(1, 2e5), row(2, 4e5, "Appartement"), row(3, 6e5, "Appartement", nature=OFF_PLAN)
    assert figures(priced(*rows, dwelling_type=kind)) == [expected]


def test_a_sale_of_two_houses_in_two_communes_is_left_out(priced):
    rows = row(1, 9e5), row(1, 9e5, area=80, code="01005"), row(2, 2e5), row(3, 3e5, code="01005")
    assert figures(priced(*rows, codes=("01004", "01005"))) == [[2000, 1], [3000, 1]]


def test_paris_pools_the_sales_of_its_arrondissements(priced):
    rows = row(1, 8e5, code="75101"), row(2, 9e5, code="75116"), row(3, 20e5, code="75116")
    assert figures(priced(*rows, codes=("75056",))) == [[9000, 3]]


def test_corsica_and_overseas(priced):
    rows = row(1, 2e5, code="2A004"), row(2, 3e5, code="97411"), row(3, 4e5, code="97101")
    assert priced(*rows, codes=("2A004", "97411", "97101"))["price"].tolist() == [2e3, 3e3, 4e3]


def test_a_sale_is_grouped_across_blocks(priced, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 1)
    rows = row(1, 9e5), row(2, 2e5), row(1, 9e5, area=60), row(2, 2e5, surface_terrain=5)
    assert figures(priced(*rows)) == [[2000, 1]]


def test_a_sale_in_two_files_counts_once(tmp_path):
    files = [
        etalab(tmp_path, [row(1, 1e5), row(2, 2e5)]),
        dgfip(tmp_path, [row(2, 2e5), row(3, 6e5)]),
    ]
    reports = []
    got = join_prices(squares("01004"), files, min_sales=1, progress=reports.append)
    assert figures(got) == [[2000, 3]]
    assert "in two files 1" in notes(got)
    assert [report.message for report in reports] == ["etalab.csv.gz: 2 rows", "dgfip.txt: 2 rows"]


def test_sales_in_a_frame_or_parquet(tmp_path):
    frame = pd.DataFrame([row(1, 1e5, code=1004), row(2, 3e5, code=1004)])
    frame["date_mutation"] = pd.to_datetime(frame["date_mutation"])
    frame.to_parquet(tmp_path / "sales.parquet")
    for source in (frame, tmp_path / "sales.parquet"):
        assert figures(join_prices(squares("01004"), source, min_sales=1)) == [[2000, 2]]


def test_sales_with_no_code_are_named(tmp_path):
    path = etalab(tmp_path, [row(1, 2e5), row(2, 9e5, code="?")])
    with pytest.warns(DataWarning, match="want of a commune code: row 3"):
        assert figures(join_prices(squares("01004"), path, min_sales=1)) == [[2000, 1]]


def test_sales_that_cannot_be_used_are_named(priced):
    with pytest.raises(InputError, match="none of the communes has 1 usable sales"):
        priced(row(1, 5_000, None, None))
    with pytest.raises(InputError, match="no price in département 01"):
        priced(row(1, 2e5, code="02001"))
    with pytest.raises(InputError, match="has no column surface_reelle_bati"):
        join_prices(squares("01004"), pd.DataFrame([row(1, 1)]).drop(columns="surface_reelle_bati"))


def test_a_dwelling_of_over_1000_m2_is_left_out_whatever_its_price(priced):
    got = priced(row(1, 3_000_000, area=1000), row(2, 5_005_000, area=1001))
    assert figures(got) == [[3000, 1]]


def test_undated_sales_that_look_alike_in_two_files_both_count():
    years = [pd.DataFrame([row(sale, 300_000, date_mutation=None)]) for sale in (1, 2)]
    assert figures(join_prices(squares("01004"), years, min_sales=1)) == [[3000, 2]]


def test_sales_that_share_an_id_with_their_date_and_price_are_told_apart(tmp_path):
    codes = ("01004", "01005")
    pairs = [row(n, 100_000 * n, code=code) for n in (2, 3, 4) for code in codes]
    got = join_prices(squares(*codes), etalab(tmp_path, pairs), min_sales=1)
    assert (got["price"].tolist(), got["sales"].tolist()) == ([3000, 3000], [3, 3])
    assert "one id to all the sales" in str(notes(got))
    # Two ids for one date and price show that ids are deeds, here of two houses each.
    twins = [row(9, 500_000, code=code, id_mutation=f"2023-{code}") for code in codes]
    got = join_prices(squares(*codes), etalab(tmp_path, pairs + twins), min_sales=1)
    assert got["price"].tolist() == [5000, 5000]
