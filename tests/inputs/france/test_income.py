import zipfile

import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import join_income
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import notes, squares, write

HEADER = "CODGEO;NBMENFISC21;MED21;PIMP21;D121;D921\n"
ROWS = "92001;1000;20000;50,0;10000;40000\n92002;3000;30000;70,0;15000;60000\n"
FIGURES = ["households", "median_income", "taxed_share", "taxed_income", "untaxed_income"]


@pytest.fixture
def filosofi(tmp_path):
    return lambda rows="": write(tmp_path / "income.csv", HEADER + ROWS + rows)


def test_the_frame_given_is_left_alone_and_the_file_recorded(filosofi):
    communes = squares("92002", "92001", mayor=["B", "A"]).set_axis([7, 2])
    before = communes.copy()
    got = join_income(communes, filosofi())
    assert_geodataframe_equal(communes, before)
    assert communes.attrs == {}
    assert got[["mayor", *FIGURES[:3]]].to_numpy().tolist() == [
        ["B", 3000, 30000, 0.7],
        ["A", 1000, 20000, 0.5],
    ]
    record = Provenance.of(got)
    assert [entry["role"] for entry in record.inputs] == ["income"]
    assert set(record.french) == set(record.notes)
    assert "2 of 2 communes found" in notes(got)
    assert_geodataframe_equal(join_income(got, filosofi()), got)


@pytest.mark.parametrize("marker", ["s", "ns", "nd", ""])
def test_withheld_figures_come_from_the_departement(filosofi, marker):
    path = filosofi(";".join(["92003"] + [marker] * 5) + "\n95001;10;90000;99;50000;99000\n")
    got = join_income(squares("92003"), path).iloc[0]
    assert (got["households"], got["median_income"]) == (32, 25000)
    assert 0.5 < got["taxed_share"] < 0.7
    assert got["income_source"] == "estimated: households, median, taxed share, deciles"


def test_an_estimate_follows_the_median_and_ignores_the_other_outlines(filosofi):
    path = filosofi("92003;200;18000;s;s;s\n92004;200;34000;s;s;s\n")
    both = join_income(squares("92001", "92003", "92004"), path)
    assert both["taxed_share"][1] < 0.5 < 0.7 < both["taxed_share"][2]
    assert join_income(squares("92004"), path)["taxed_share"][0] == both["taxed_share"][2]


def test_a_commune_with_no_row_is_named(filosofi):
    with pytest.warns(DataWarning, match="no row for 92009"):
        got = join_income(squares("92001", "92009"), filosofi())
    assert got.loc[1, ["households", "median_income"]].tolist() == [2000, 25000]
    assert "1 codes of these départements match no outline: 92002" in notes(got)
    with pytest.raises(InputError, match=r"no median income for département 971 \(97101\)"):
        join_income(squares("92001", "97101"), filosofi())


@pytest.mark.parametrize(
    "header",
    [
        "CODGEO;NBMEN19;Q219;PMIMP19;D119;D919",
        "codgeo;nbmenfisc14;med14;pimp14;d114;d914",
        "COM;NBMEN12;DISP_MED12;DEC_PIMP12;DISP_D112;DISP_D912",
        (
            "Code géographique;Nombre de ménages fiscaux;Médiane du niveau de vie (€);"
            "Part des ménages fiscaux imposés (%);1er décile du niveau de vie (€);"
            "9e décile du niveau de vie (€)"
        ),
        "code;households;median_income;taxed_share;first_decile;ninth_decile",
    ],
)
def test_other_years_and_names(tmp_path, filosofi, header):
    communes = squares("92001", "92002")
    got = join_income(communes, write(tmp_path / "other.csv", f"{header}\n{ROWS}"))
    assert got[FIGURES].equals(join_income(communes, filosofi())[FIGURES])


def test_the_share_of_taxes_is_not_the_taxed_share(tmp_path):
    text = "CODGEO;NBMEN19;Q219;PIMPOT19;D119;D919\n92001;100;22810;-15,7;10000;40000\n"
    with pytest.warns(DataWarning, match="no taxed share.*fitted on Filosofi 2021"):
        got = join_income(squares("92001"), write(tmp_path / "filo.csv", text))
    assert got["taxed_share"][0] == pytest.approx(0.53, abs=0.01)


def test_the_latest_year_is_read_from_columns_and_from_rows():
    rest = {"NBMEN21": 10, "PIMP21": 50, "D121": 1e4, "D921": 4e4}
    wide = pd.DataFrame({"code": ["92001"], "MED21": 21000, "MED19": 19000, **rest})
    rows = pd.DataFrame({"code": "92001", "année": [2021, 2019], "MED": [21000, 19000], **rest})
    for table in (wide, rows):
        got = join_income(squares("92001"), table)
        assert got["median_income"][0] == 21000
        assert "latest was read" in notes(got)


def test_the_long_layout_of_2023_needs_a_count_of_households(filosofi):
    long = pd.DataFrame(
        [
            (24000, "F", "MED_SL", "COM", 2023, "92001"),
            (99000, "F", "MED_SL", "BV2022", 2023, "92001"),
            (11000, "F", "MED_SL", "COM", 2022, "92001"),
            (12.5, "F", "PR_MD60", "COM", 2023, "92001"),
            (0, "C", "MED_SL", "COM", 2023, "92002"),
        ],
        columns=[
            "OBS_VALUE",
            "CONF_STATUS",
            "FILOSOFI_MEASURE",
            "GEO_OBJECT",
            "TIME_PERIOD",
            "GEO",
        ],
    )
    with pytest.raises(InputError, match="no number of households for 92001"):
        join_income(squares("92001"), long)
    with pytest.warns(DataWarning, match="fitted on Filosofi 2021"):
        got = join_income(squares("92001", population=[2200]), long)
    assert got.loc[0, FIGURES[:2]].tolist() == pytest.approx([1000, 24000])
    got = join_income(squares("92001", "92002"), [long, filosofi()])
    assert got[FIGURES[:3]].to_numpy().tolist() == [[1000, 24000, 0.5], [3000, 30000, 0.7]]


def test_the_long_comparateur_has_a_year_for_each_measure():
    rows = [("POP", 2017, 2000), ("POP", 2023, 2200), ("MED_SL", 2021, 24000), ("SUP", 2023, 9)]
    long = pd.DataFrame(rows, columns=["TAB_MEASURE", "TIME_PERIOD", "OBS_VALUE"])
    with pytest.warns(DataWarning, match="fitted on Filosofi 2021"):
        got = join_income(squares("92001"), long.assign(GEO="92001", GEO_OBJECT="COM"))
    assert got.loc[0, FIGURES[:2]].tolist() == pytest.approx([1000, 24000])


def test_a_second_table_may_hold_counts_alone(filosofi):
    counts = pd.DataFrame({"code": [92003], "ménages": [44]})
    got = join_income(squares("92003"), [filosofi("92003;s;s;s;s;s\n"), counts])
    assert got["households"][0] == 44


def test_insees_archive_gives_its_main_table_of_communes(tmp_path):
    with zipfile.ZipFile(tmp_path / "filo.zip", "w") as archive:
        for name in ("DEC_COM", "DISP_PAUVRES_COM", "DISP_EPCI"):
            archive.writestr(f"FILO2021_{name}.csv", HEADER + ROWS.replace("20000", "11111"))
        archive.writestr("FILO2021_DISP_COM.csv", HEADER + ROWS)
        archive.writestr("meta_FILO2021_DISP_COM.csv", HEADER + ROWS)
    assert join_income(squares("92001"), tmp_path / "filo.zip")["median_income"][0] == 20000


@pytest.mark.parametrize(
    "counts",
    [
        {"taxed_demand": 3, "untaxed_demand": 1},
        {"Ménages imposés": 300, "Ménages non imposés": 100},
        {"households": 400, "taxed_share": 0.75},
        {"households": 400, "taxed_share": "75 %"},
    ],
)
def test_the_users_two_segments(counts):
    table = pd.DataFrame({"code": ["92001"], "Hauts": 40000, "untaxed_income": 10000, **counts})
    got = join_income(squares("92001"), table, columns={"taxed_income": "Hauts"})
    assert got.loc[0, FIGURES].tolist() == [400, 32500, 0.75, 40000, 10000]
    assert got["income_source"][0] == "own"


def test_thousands_taken_for_decimals_are_warned_of(tmp_path):
    path = write(tmp_path / "income.csv", HEADER + "92001;900;21,000;50,5;10,000;40,000\n")
    with pytest.warns(DataWarning, match="'MED21' is about 21, which is unlikely"):
        join_income(squares("92001"), path)


def test_extreme_shares_and_deciles_give_finite_incomes(filosofi):
    path = filosofi("92003;9;9000;0;10;30000\n92004;9;50000;100;-200;90000\n")
    with pytest.warns(DataWarning, match="'D921 / D121' does not fit its neighbours for 92003"):
        got = join_income(squares("92003", "92004"), path)
    assert np.isfinite(got[FIGURES]).all(axis=None)
    assert got["untaxed_income"][0] == pytest.approx(9000 * np.exp(0.5), rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("92001;1;2;3;4;5\n", "repeated codes: 92001"),
        ("92003;-5;2;3;4;5\n", r"'NBMENFISC21' must be finite and 0 or more.*92003 \(-5\)"),
        ("92003;5;2;130;4;5\n", r"'PIMP21' must be between 0 and 100.*92003"),
        ("92003;5;beaucoup;3;4;5\n", r"'beaucoup' \(row 4, column 'MED21'\)"),
        ("92003;5;200", "seems cut short"),
    ],
)
def test_wrong_rows_are_named(filosofi, rows, message):
    with pytest.raises(InputError, match=message):
        join_income(squares("92001"), filosofi(rows))


def test_wrong_columns_are_named(filosofi):
    communes = squares("92001")
    with pytest.raises(InputError, match=r"no column for 'median_income'.*columns="):
        join_income(communes, pd.DataFrame({"code": ["92001"], "price": [1]}))
    with pytest.raises(InputError, match="no column for 'code'"):
        join_income(communes, pd.DataFrame({"ville": ["Antony"], "MED21": [1]}))
    with pytest.raises(InputError, match="holds no commune's INSEE code"):
        join_income(communes, pd.DataFrame({"CODGEO": ["92"], "MED21": [1]}))
    with pytest.raises(InputError, match="Did you mean 'MED21'"):
        join_income(communes, filosofi(), columns={"median_income": "MED12"})
    with pytest.raises(InputError, match="is empty"):
        join_income(communes, [])
