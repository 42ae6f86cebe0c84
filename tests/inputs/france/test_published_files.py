"""The real files, against figures read or worked out with the standard library alone."""

import csv
import gzip
import io
import json
import math
import re
import zipfile
from collections import defaultdict
from operator import itemgetter
from statistics import NormalDist, mean, median

import openpyxl
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import demand_segments, join_income, join_prices, read_communes
from tests.inputs.samples import french, notes, squares

INCOMES = ["households", "median_income", "taxed_share", "taxed_income", "untaxed_income"]


def rows_of(path, key, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row[key]: row for row in csv.DictReader(file, delimiter=delimiter)}


@pytest.fixture(scope="module")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="module")
def region(data):
    return read_communes(data / "communes/communes-ile-de-france.geojson")


@pytest.fixture(scope="module")
def with_income(region, data):
    return join_income(region, data / "income/cc_filosofi_2021_COM.csv").set_index("code")


@pytest.mark.parametrize(
    ("name", "code", "label"),
    [
        ("communes-ile-de-france", "code", "nom"),
        ("communes-92-hauts-de-seine", "code", "nom"),
        ("paris-arrondissements", "c_arinsee", "l_ar"),
    ],
)
def test_outlines(data, name, code, label):
    path = data / f"communes/{name}.geojson"
    features = [f["properties"] for f in json.loads(path.read_bytes())["features"]]
    communes = read_communes(path)
    assert communes["code"].tolist() == [str(feature[code]) for feature in features]
    assert communes["name"].tolist() == [feature[label] for feature in features]
    assert communes.is_valid.all()


def test_filosofi_2021_covers_the_region(with_income, data):
    rows = rows_of(data / "income/cc_filosofi_2021_COM.csv", "CODGEO", ";")
    assert len(with_income) == 1276
    assert (with_income[INCOMES] > 0).all(axis=None)
    assert (with_income["taxed_income"] > with_income["untaxed_income"]).all()
    published = with_income[with_income["income_source"] == "published"]
    assert len(published) > 500
    for code, commune in published.iterrows():
        row = rows[code]
        assert commune["households"] == float(row["NBMENFISC21"])
        assert commune["median_income"] == float(row["MED21"])
        assert commune["taxed_share"] == float(row["PIMP21"].replace(",", ".")) / 100
    assert with_income.drop(published.index)["income_source"].str.startswith("estimated").all()
    assert with_income["income_source"]["92047"] == "estimated: taxed share, deciles"


def test_households_add_up_across_mergers_and_paris(with_income, data):
    rows = rows_of(data / "income/cc_filosofi_2021_COM.csv", "CODGEO", ";")
    counts = [
        32 if row["NBMENFISC21"] == "s" else int(row["NBMENFISC21"])
        for code, row in rows.items()
        if code[:2] in ("77", "78", "91", "92", "93", "94", "95") or code == "75056"
    ]
    assert with_income["households"].sum() == pytest.approx(sum(counts))


def test_the_two_segments_of_boulogne(with_income, data):
    row = rows_of(data / "income/cc_filosofi_2021_COM.csv", "CODGEO", ";")["92012"]
    sigma = math.log(int(row["D921"]) / int(row["D121"])) / 2.563
    law, commune = NormalDist(math.log(int(row["MED21"])), sigma), with_income.loc["92012"]
    incomes = [math.exp(law.inv_cdf((i + 0.5) / 20_000)) for i in range(20_000)]
    cut = round((1 - commune["taxed_share"]) * len(incomes))
    assert commune["taxed_income"] == pytest.approx(mean(incomes[cut:]), rel=1e-3)
    assert commune["untaxed_income"] == pytest.approx(mean(incomes[:cut]), rel=1e-3)


def test_filo_disp_lacks_the_taxed_share(data):
    path = data / "income/FILO2019_DISP_COM.csv"
    with pytest.warns(DataWarning) as caught:
        got = join_income(squares("92012", "95127", "95144"), path)
    assert [("no row for 95144" in str(w.message)) for w in caught] == [True, False]
    assert "no taxed share" in str(caught[1].message)
    row = rows_of(path, "CODGEO", ";")["92012"]
    assert got["median_income"][0] == int(row["Q219"])
    assert got["households"][[0, 2]].tolist() == [int(row["NBMEN19"]), 32]
    assert got["income_source"][0] == "estimated: taxed share"
    assert got["taxed_share"][0] > got["taxed_share"][1] > 0.3


def test_the_comparateur_lacks_deciles(data):
    path = data / "income/base_cc_comparateur_csv.zip"
    with zipfile.ZipFile(path) as archive:
        text = io.StringIO(archive.read("base_cc_comparateur.CSV").decode())
    rows = {row["CODGEO"]: row for row in csv.DictReader(text, delimiter=";")}
    with pytest.warns(DataWarning, match="no deciles"):
        got = join_income(squares("2A004", "95144"), path)
    row = rows["2A004"]
    expected = [float(row["NBMENFISC19"]), float(row["MED19"]), float(row["PIMP19"]) / 100]
    assert got.loc[0, INCOMES[:3]].tolist() == expected
    assert got["households"][1] == float(rows["95144"]["P18_MEN"])


def test_the_iris_workbook(data):
    path = data / "income/BASE_TD_FILO_DEC_IRIS_2018.xlsx"
    book = openpyxl.load_workbook(path, read_only=True)
    rows = list(book.worksheets[0].iter_rows(min_row=7, max_row=40, values_only=True))
    book.close()
    first, others = rows[0], [row for row in rows if row[2] == rows[5][2]]
    assert first[2] != others[0][2] != rows[-1][2]
    got = join_income(squares(first[0], others[0][2], population=[2200, 4400]), path)
    assert got["median_income"].tolist() == pytest.approx([first[7], mean(r[7] for r in others)])
    assert got["taxed_share"][0] == pytest.approx(first[4] / 100)
    assert got["households"].tolist() == pytest.approx([1000, 2000])
    assert got["income_source"][1] == "estimated: households; IRIS average"
    assert "declared incomes" in notes(got)
    with pytest.raises(InputError, match=r"no number of households.*'population'.*second table"):
        join_income(squares(first[0]), path)


@pytest.mark.parametrize(("year", "count"), [(2023, "Nb_mutations"), (2024, "nb_mutations")])
def test_dvf_by_commune_covers_the_region(region, data, year, count):
    path = data / f"prices/dvf{year}.csv"
    with pytest.warns(DataWarning, match="take their neighbours'"):
        rows, got = rows_of(path, "INSEE_COM"), join_prices(region, path)
    assert len(got) == 1276
    assert "sur 1\N{NARROW NO-BREAK SPACE}276" in french(got)
    assert not re.search(r" more|\d\.\d|--|'NA'", french(got).split("Prix : ")[1])
    assert "'NA'" not in french(got)
    assert got["price"].between(500, 20_000).all()
    for code, price, sales, source in got[["code", "price", "sales", "price_source"]].to_numpy():
        if source == "published":
            assert (price, sales) == (float(rows[code]["Prixm2Moyen"]), int(rows[code][count]))
            assert sales >= 5
        elif source == "estimated: neighbours":
            assert sales < 5
        else:
            assert source == "estimated: merged communes"
    assert (got["price_source"] == "published").sum() > 900


def test_etalab_sales_over_two_years(region, data):
    paths = [data / f"prices/geo-dvf_95_{year}.csv.gz" for year in (2023, 2024)]
    deeds, prices = defaultdict(list), defaultdict(list)
    for path in paths:
        with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if row["nature_mutation"] == "Vente" and row["code_type_local"] in ("1", "2", "4"):
                    deeds[row["id_mutation"]].append(row)
    building = itemgetter(
        "type_local", "surface_reelle_bati", "nombre_pieces_principales", "lot1_numero"
    )
    land = itemgetter("nature_culture", "nature_culture_speciale", "surface_terrain")
    for rows in deeds.values():
        row = rows[0]
        plots = {(land(r), r["type_local"] == "Maison" and r["id_parcelle"]) for r in rows}
        single = len(set(map(building, rows))) == 1 and len(plots) == len(rows)
        area = float(row["surface_reelle_bati"] or "nan")
        if single and row["code_type_local"] != "4" and 9 <= area <= 1000:
            price = float(row["valeur_fonciere"] or "nan") / area
            if 200 <= price <= 40_000:
                prices[row["code_commune"]].append(price)
    with pytest.warns(DataWarning, match="take their neighbours'"):
        got = join_prices(read_communes(region, departements=95), paths)
    assert re.search(r"\(DVF\) : \d\d\s\d{3}\.", french(got))
    got = got.set_index("code")
    large = {code: values for code, values in prices.items() if len(values) >= 5}
    assert len(large) > 150
    for code, values in large.items():
        assert got["price"][code] == pytest.approx(median(values))
        assert got["sales"][code] == len(values)


def test_the_dgfip_sample(data):
    got = join_prices(
        squares("01264", "01422", "01108"),
        data / "prices/valeursfoncieres-2020-sample.txt",
        min_sales=1,
    )
    lines = (data / "prices/valeursfoncieres-2020-sample.txt").read_text("utf-8").splitlines()
    rows = list(csv.DictReader(lines, delimiter="|"))
    for position, number in enumerate(("264", "422", "108")):
        houses = {
            float(row["Valeur fonciere"].replace(",", ".")) / int(row["Surface reelle bati"])
            for row in rows
            if row["Code commune"] == number and row["Type local"] == "Maison"
        }
        assert got["price"][position] == pytest.approx(median(houses))
        assert got["sales"][position] == len(houses)


def test_the_papers_table_gives_back_its_demands(shared):
    path = shared / "paper/table1.csv"
    demand = demand_segments(join_prices(join_income(read_communes(path), path), path))
    rows = rows_of(path, "code").values()
    for column in ("demand", "income"):
        expected = [int(row[f"{kind}_{column}"]) for row in rows for kind in ("taxed", "untaxed")]
        assert demand[column].tolist() == expected
    assert demand["purchasing_power"][0] / 7740 == pytest.approx(1.29, abs=0.005)
    assert set(demand["income_source"]) == set(demand["price_source"]) == {"own"}
