import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import InputError
from nhlp_geo.inputs import demand_segments, read_demand, read_places
from tests.inputs.samples import points, squares, write


def communes():
    return squares(
        "92002",
        "92004",
        households=[1000, 3000],
        taxed_share=[0.5, 0.8],
        taxed_income=[30_000, 50_000],
        untaxed_income=[10_000, 0],
        price=[4000, 6000],
    )


def test_two_segments_a_commune():
    demand = demand_segments(communes())
    assert demand["id"].tolist() == ["92002-taxed", "92002-untaxed", "92004-taxed", "92004-untaxed"]
    assert demand["demand"].tolist() == [5, 5, 24, 6]
    assert demand["purchasing_power"].tolist() == pytest.approx([6000, 4000, 7500, 6000])
    assert demand["income"].tolist() == [30_000, 10_000, 50_000, 0]
    assert demand.area.tolist() == [1e6] * 4
    assert_geodataframe_equal(read_demand(demand), demand)
    scaled = demand_segments(communes(), buyers=80)
    assert scaled["demand"].tolist() == pytest.approx([10, 10, 48, 12])


def test_what_segments_need_is_named():
    with pytest.raises(InputError, match=r"Call join_income first \(income\)"):
        demand_segments(squares("92002"))
    with pytest.raises(InputError, match=r"Call join_prices first \(prices\)"):
        demand_segments(communes().drop(columns="price"))
    with pytest.raises(InputError, match="buyers must be above 0"):
        demand_segments(communes(), buyers=-1)


def test_a_frame_keeps_its_ids_and_columns_and_is_left_alone():
    frame = points(id=[7, 2], demand=[1, 0], purchasing_power=[3e3, 4e3], note=["a", None])
    frame = frame.set_axis([5, 5])
    before, got = frame.copy(), read_demand(frame)
    assert_geodataframe_equal(frame, before)
    assert frame.attrs == {}
    assert got["id"].tolist() == [7, 2]
    assert got["note"].isna().tolist() == [False, True]


def test_other_headers_are_mapped(tmp_path):
    path = write(
        tmp_path / "d.csv", "Zone;X;Y;Ménages;Budget;CP\n007;650000;6860000;12;4 000;01500\n"
    )
    names = {"id": "zone", "demand": "Ménages", "purchasing_power": "Budget"}
    with pytest.raises(InputError, match="crs="):
        read_demand(path, columns=names)
    got = read_demand(path, columns=names, crs=2154)
    assert got.loc[0, ["id", "demand", "purchasing_power", "CP"]].tolist() == [
        "007",
        12,
        4e3,
        "01500",
    ]
    assert read_places(path, what="demand", columns=names, crs=2154)["id"][0] == "007"


def test_shapes_as_wkt():
    frame = pd.DataFrame({"id": ["a"], "WKT": ["SRID=4326;POINT (2 48)"]})
    assert read_places(frame, what="sites").geometry[0].coords[0] == (2, 48)
    with pytest.raises(InputError, match="not WKT in rows 1"):
        read_places(frame.assign(WKT="POINT (2"), what="sites")
    with pytest.raises(InputError, match="a line"):
        read_places(frame.assign(WKT="LINESTRING (2 48, 3 48)"), what="sites", crs=4326)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": ["a", "a"]}, "repeated ids in column 'id': a"),
        ({"id": [1, "1"]}, "repeated ids in column 'id': 1"),
        ({"id": ["a", None]}, "no id in rows 2"),
        ({"demand": [1, -2]}, r"Correct b \(-2\)"),
        ({"demand": [1, np.inf]}, r"Correct b \(inf\)"),
        ({"demand": [np.nan, 1]}, r"no 'demand'.* for a"),
        ({"demand": [0, 0]}, "every demand is 0"),
        ({"demand": ["1", "many"]}, r"'many' \(b, column 'demand'\)"),
        ({"purchasing_power": [0, 1]}, r"above 0\. Correct a"),
        ({"distance_weight": [0.5, 2]}, r"between 0 and 1\. Correct b"),
    ],
)
def test_wrong_values_are_named(change, message):
    frame = points(**{"id": ["a", "b"], "demand": [1, 2], "purchasing_power": [3, 4], **change})
    with pytest.raises(InputError, match=message):
        read_demand(frame)


def test_a_missing_or_doubtful_column_is_named():
    with pytest.raises(InputError, match=r"no column for 'purchasing_power'.*columns="):
        read_demand(points(id=["a"], demand=[1]))
    with pytest.raises(InputError, match="several columns could be 'demand': buyers, acheteurs"):
        read_demand(points(id=["a"], buyers=[1], acheteurs=[2], purchasing_power=[3]))
