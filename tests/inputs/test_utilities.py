import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.inputs.utilities import read_utilities
from nhlp_geo.planning.study.utility_tables import align_utilities, as_wide

SITES = ["S1", "Bézons"]
LONG = "\nnord;S1;-1,5\nnord;Bézons;-2\n01004;S1;0,25\n01004;Bézons;-4\n"


def aligned(path):
    table = read_utilities(str(path), encoding=None, decimal=None)
    return align_utilities(as_wide(table, SITES), ["nord", "01004"], SITES).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "id,S1,Bézons,remarque\nnord,-1.5,-2,à revoir\n01004,0.25,-4,\n",
        "S1,Bézons,id\n-1.5,-2,nord\n0.25,-4,01004\n",
        ",nord,1004\nS1,-1.5,0.25\nBe\N{COMBINING ACUTE ACCENT}zons,-2,-4\n",
        "```csv\nid,S1,Bézons\nnord,-1.5,-2\n01004,0.25,-4\n```\n",
        "Demand_ID;Site_ID;Utility" + LONG,
        "Modèle logit\n\nOrigine;Site;Utilité" + LONG,
    ],
    ids=["remarks", "ids last", "transposed", "fenced", "capitals", "titled"],
)
def test_the_layouts_of_a_file(tmp_path, text):
    (tmp_path / "u.csv").write_text(text, encoding="utf-8")
    assert aligned(tmp_path / "u.csv") == [[-1.5, -2], [0.25, -4]]


def test_a_table_off_the_corner_of_a_later_sheet(tmp_path):
    table = pd.DataFrame({"id": ["nord", "01004"], "S1": [-1.5, 0.25], "Bézons": [-2, -4]})
    with pd.ExcelWriter(tmp_path / "u.xlsx") as book:
        pd.DataFrame({"Lisez-moi": ["Estimé en mai"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Feuil2", startrow=2, startcol=1, index=False)
    assert aligned(tmp_path / "u.xlsx") == [[-1.5, -2], [0.25, -4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("demand_id;site_id;km" + LONG, "u.csv has no column utility"),
        ("demand_id;site_id;utility" + LONG + "nord;S1;3\n", "repeated pairs: nord to S1"),
        ("id\nnord\n", "u.csv holds no utilities"),
    ],
)
def test_a_file_that_is_no_table_of_utilities(tmp_path, text, message):
    (tmp_path / "u.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ng.InputError, match=message):
        aligned(tmp_path / "u.csv")


def test_ids_that_r_has_prefixed(tmp_path):
    (tmp_path / "u.csv").write_text('"","X101","X102"\n"nord",-1,-2\n', encoding="utf-8")
    table = read_utilities(str(tmp_path / "u.csv"), encoding=None, decimal=None)
    assert align_utilities(table, ["nord"], [102, 101]).tolist() == [[-2, -1]]
