import numpy as np
import pandas as pd
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import align_distances, match_ids, read_distances, write_distances
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import notes, write


def test_a_written_table_reads_back_exactly(tmp_path):
    values = np.random.default_rng(0).uniform(0, 90, (4, 3))
    values[0, 0] = 1.234
    table = pd.DataFrame(values, ["=1+1", "007", 'a,"b"', "#4"], ["Évry", "-2", "x;y"])
    table.attrs["unit"] = "min"
    write_distances(table, tmp_path / "d.csv")
    lines = (tmp_path / "d.csv").read_text("utf-8-sig").splitlines()
    assert lines[0] == "min v1,Évry,'-2,x;y"
    assert lines[1].startswith("'=1+1,1.234,")
    got = read_distances(tmp_path / "d.csv")
    pd.testing.assert_frame_equal(got, table, check_exact=True)
    assert got.attrs["unit"] == "min"


def test_a_table_that_cannot_be_written_leaves_nothing(tmp_path):
    table = pd.DataFrame([[1.0]], ["a"], ["S"]).rename_axis("km")
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_distances(table, tmp_path / "folder.csv")
    with pytest.raises(InputError, match="written as CSV"):
        write_distances(table, tmp_path / "d.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        (",S\na,120\n", 120, "km"),
        ("km v1,S\na,120\n", 120, "km"),
        ("Distance (m),S\na,120\n", 0.12, "km"),
        ("Durée (h),S\na,1.5\n", 90, "min"),
        ("minutes,S\na,120\n", 120, "min"),
        ("origine;destination;Durée (s)\na;S;120\n", 2, "min"),
        ("InputID,TargetID,Distance\na,S,120\n", 120, "km"),
    ],
)
def test_layouts_and_units(tmp_path, text, value, unit):
    got = read_distances(write(tmp_path / "d.csv", text))
    assert (got.loc["a", "S"], got.attrs["unit"]) == (pytest.approx(value), unit)
    assert read_distances(got).equals(got)


def minutes(tmp_path, name, text):
    return read_distances(write(tmp_path / name, f"min,{text}"))


@pytest.mark.parametrize(
    "combine",
    [
        lambda a, b: pd.concat([a, b], axis=1),
        lambda a, b: a.merge(b, left_index=True, right_index=True),
    ],
)
def test_a_unit_lost_in_a_merge_is_warned_of_once_and_never_written(tmp_path, combine):
    both = combine(minutes(tmp_path, "s.csv", "S\na,12\n"), minutes(tmp_path, "t.csv", "T\na,7\n"))
    with pytest.warns(DataWarning, match=r'states no unit.*attrs\["unit"\]') as caught:
        got = read_distances(read_distances(both))
    assert len(caught) == 1
    assert (got.attrs["unit"], got.attrs["unit_assumed"]) == ("km", True)
    write_distances(got, tmp_path / "d.csv")
    assert (tmp_path / "d.csv").read_text("utf-8-sig") == "id,S,T\na,12.0,7.0\n"
    got.attrs["unit"] = "min"
    write_distances(got, tmp_path / "d.csv")
    assert (tmp_path / "d.csv").read_text("utf-8-sig").startswith("min v1,")


def test_a_file_with_no_unit_gets_a_note_and_a_later_unit_is_an_edit(tmp_path):
    got = read_distances(write(tmp_path / "d.csv", "id,S\na,12\n"))
    assert "d.csv states no unit" in notes(got)
    assert got.attrs["unit_assumed"]
    assert not Provenance.of(read_distances(got)).in_memory
    got.attrs["unit"] = "min"
    assert Provenance.of(read_distances(got)).in_memory


def test_metres_with_no_unit_are_warned_of(tmp_path):
    with pytest.warns(DataWarning, match="If they are metres"):
        read_distances(write(tmp_path / "d.csv", "id,S\na,12000\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("km v2,S\na,1\n", "a later nhlp-geo"),
        ("km,S\na,1\na,2\n", "repeated ids among its rows: a"),
        ("km,S,S\na,1,2\n", "repeated ids among its columns: S"),
        ("km,S\na,1\n,2\n", "row 3 has no id"),
        ("from,to,km\na,S,1\na,S,2\n", "repeated pairs: a to S"),
    ],
)
def test_wrong_tables_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_distances(write(tmp_path / "d.csv", text))


def test_distances_are_matched_by_label_whatever_its_type():
    table = pd.DataFrame([[1, 2, 9], [3, 4, 9], [5, 6, 9]], [5.0, 7.0, 2.0], ["1004", "1002", "x"])
    got = align_distances(read_distances(table.rename_axis("km")), ["7", 2, 5], ["01002", 1004])
    assert got.tolist() == [[4, 3], [6, 5], [2, 1]]


@pytest.mark.parametrize("value", [np.nan, np.inf, -1])
def test_an_impossible_distance_is_named(value):
    table = pd.DataFrame([[1, value]], ["a"], ["S", "T"])
    with pytest.raises(InputError, match=rf"a to T \({value:g}\)"):
        align_distances(table, ["a"], ["S", "T"])
    assert align_distances(table, ["a"], ["S"]).tolist() == [[1]]


def test_missing_repeated_and_transposed_ids_are_named():
    with pytest.raises(InputError, match="Not among the sites: c"):
        match_ids(["a", "c"], ["a", "b"], "sites")
    with pytest.raises(InputError, match=r"Repeated among the sites.*: 1\."):
        match_ids([1], ["01", "001"], "sites")
    assert match_ids(["01", "1"], ["1", "01"], "sites").tolist() == [1, 0]
    with pytest.raises(InputError, match="transposed"):
        align_distances(pd.DataFrame([[1]], ["S"], ["a"]), ["a"], ["S"])
