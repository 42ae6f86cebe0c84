import csv
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import nhlp_geo as ng
from nhlp_geo.outputs.tables.workbook import write_csv, write_workbook
from tests.outputs.towns import HOSTILE, solved, timed


@pytest.fixture(scope="module")
def plan():
    return solved(HOSTILE, rival=True, budget=3e8)


def sheets(path):
    """Read a workbook with another library than the one that wrote it."""
    with CalamineWorkbook.from_path(path) as book:
        cells = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in cells.items()}


def test_the_workbook_holds_the_plan_as_numbers(plan, tmp_path):
    ranked = plan.alternatives(3)
    write_workbook(tmp_path / "t.xlsx", {"nominal": plan}, {"alternatives": ranked}, lang="fr")
    book = sheets(tmp_path / "t.xlsx")
    assert list(book) == ["Plans", "Sites", "Segments", "Destinations des acheteurs", "Variantes"]
    first = book["Plans"].iloc[0]
    assert (first["Plan"], first["Preuve"]) == ("Plan nominal", "Optimum prouvé")
    assert first["Dépense prévue"] == pytest.approx(plan.spending)
    assert book["Variantes"]["Satisfaction"].tolist() == pytest.approx(list(ranked["objective"]))
    sites = book["Sites"].set_index("Identifiant du site")
    assert sites["Retenu"].to_dict() == {
        code: "oui" if code in plan.selected else "non" for code in plan.sites["id"]
    }
    for site in plan.sites[plan.sites["id"].isin([*plan.selected, "01001"])].itertuples():
        assert sites.loc[site.id, "Logements"] == pytest.approx(site.dwellings)
        sent = book["Destinations des acheteurs"][f"Vers {site.name}"]
        assert sent.sum() == pytest.approx(site.dwellings, abs=0.012)


@pytest.mark.parametrize(
    ("lang", "km", "minutes", "scores"),
    [
        ("en", "Mean distance", "Mean travel time",
         ["Satisfaction as forecast (a, c)", "Satisfaction as forecast (b)",
          "Share of sales as forecast (d)"]),
        ("fr", "Distance moyenne", "Trajet moyen",
         ["Satisfaction selon la prévision (a, c)", "Satisfaction selon la prévision (b)",
          "Part des ventes selon la prévision (d)"]),
    ],
)  # fmt: skip
def test_each_unit_and_each_scale_has_its_own_column(tmp_path, lang, km, minutes, scores):
    plans = {"a": solved(), "b": timed(), "c": solved(max_sites=2)}
    plans["d"] = solved(rival=True, objective="sales")
    write_workbook(tmp_path / "t.xlsx", plans, {}, lang=lang)
    book = sheets(tmp_path / "t.xlsx")
    for name in ("Plans", "Sites", "Segments"):
        assert set(book[name].loc[book[name][minutes] != "", "Plan"]) == {"b"}
        assert set(book[name].loc[book[name][km] != "", "Plan"]) == {"a", "c", "d"}
    a, b, c, d = (pytest.approx(plan.objective) for plan in plans.values())
    expected = [[a, "", c, ""], ["", b, "", ""], ["", "", "", d]]
    assert [book["Plans"][heading].tolist() for heading in scores] == expected
    cells = {
        top.value: rest
        for top, *rest in openpyxl.load_workbook(tmp_path / "t.xlsx")["Plans"].columns
    }
    assert cells[km][0].number_format == '0.0 "km"'
    assert cells[minutes][1].number_format == '0.0 "min"'
    assert cells[scores[2]][3].number_format == "0.0%"


def test_worst_cases_and_broken_rules_in_a_workbook(plan, tmp_path):
    stress = ng.stress(plan, uncertainty=ng.DemandUncertainty(gamma=4, deviation=0.3), draws=2)
    sweep = pd.DataFrame({"gamma": [0, 4], "objective": [0.5, 0.4], "status": "optimal"})
    tables = {"stress": stress.plans, "worst_case": stress.worst_case, "sweep": sweep}
    write_workbook(tmp_path / "t.xlsx", {"plan": plan}, tables | {"scores": plan.score(["01003"])})
    book = sheets(tmp_path / "t.xlsx")
    first = book["Plans"].iloc[0]
    assert first["Spending at worst"] == pytest.approx(stress.plans["worst_spending"][0])
    assert first["Worst case under"] == "the stress test"
    assert not set(book["Stress test"]) & set(stress.plans)
    fair, harsh = book["Stress test"].filter(like="Mean loss")
    assert (fair.endswith("obeys the rules"), harsh.endswith("100%")) == (True, True)
    assert book["Trade-offs"]["Satisfaction at worst"].tolist() == [0.5, 0.4]
    assert set(book["Trade-offs"]["Proof"]) == {first["Proof"]}
    assert book["Your lists"]["Loss"].tolist() == [""]


def test_names_stay_text_in_a_workbook(plan, tmp_path):
    notes = ["bell\x07", "-2+3", "+33 1 23", "two\nlines"]
    write_workbook(tmp_path / "t.xlsx", {"=A1": plan}, {"mine": pd.DataFrame({"=B2": notes})})
    book = sheets(tmp_path / "t.xlsx")
    assert book["Where buyers go"]["Group of buyers"].tolist() == 2 * HOSTILE
    assert book["Plans"]["Plan"].tolist() == ["=A1"]
    assert book["mine"]["=B2"].tolist() == notes
    with zipfile.ZipFile(tmp_path / "t.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert openpyxl.load_workbook(tmp_path / "t.xlsx")["Plans"]["A2"].quotePrefix


def test_missing_values_are_empty_cells(tmp_path):
    table = pd.DataFrame({"rank": [1, 2, 3], "objective": [np.nan, -np.inf, -0.5]})
    write_workbook(tmp_path / "t.xlsx", {}, {"sweep": table})
    assert sheets(tmp_path / "t.xlsx")["Trade-offs"]["Satisfaction"].tolist() == ["", "", -0.5]


def test_a_csv_reads_back(tmp_path):
    table = pd.DataFrame(
        {
            "name": ['Épône, "le bas"', "two\nlines"],
            "site_id": ["01002", "2A004"],
            "loss": [-0.1 / 3, np.nan],
            "selected": [["01002", "é"], []],
        }
    )
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbfname,")
    read = pd.read_csv(tmp_path / "t.csv", converters={"selected": json.loads})
    pd.testing.assert_frame_equal(read, table)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1+1"])
@pytest.mark.parametrize("separator", [",", ";"])
def test_no_cell_of_a_csv_starts_a_formula(tmp_path, name, separator):
    write_csv(tmp_path / "t.csv", pd.DataFrame({name: [name]}))
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.reader(file, delimiter=separator))
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for line in lines for cell in line)
    assert [separator.join(line).replace("'", "") for line in lines] == [name, name]
