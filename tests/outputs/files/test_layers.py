import datetime as dt
import json
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from nhlp_geo.outputs.files.layers import write_geojson, write_geopackage

EXTRAS = {
    "ratio": ([1.5, np.inf], [1.5, None]),
    "count": (pd.array([3, None], dtype="Int64"), [3, None]),
    "flag": ([True, None], [True, None]),
    "day": ([dt.date(2020, 1, 2), None], ["2020-01-02", None]),
    "moment": (pd.to_datetime(["2020-01-02 03:04", None]), ["2020-01-02T03:04:00", None]),
    "exact": ([Decimal("1.25"), None], [1.25, None]),
    "kind": (pd.Categorical(["é", None]), ["é", None]),
    "mixed": ([1, "a"], ["1", "a"]),
    "raw": ([b"\xff", None], ["ff", None]),
    "code": (["01002", "2A004"], ["01002", "2A004"]),
    "fid": ([7, 7], [7, 7]),
    "geom": (["a", "b"], ["a", "b"]),
}


@pytest.fixture
def layer():
    clockwise = shapely.box(650_000, 6_860_000, 651_000, 6_861_000, ccw=False)
    columns = {name: given for name, (given, _) in EXTRAS.items()}
    return gpd.GeoDataFrame({"CODE": [1, 2], **columns}, geometry=[clockwise] * 2, crs=2154)


def test_geojson_is_strict_and_follows_rfc_7946(layer, tmp_path):
    write_geojson(tmp_path / "a.geojson", layer)
    read = json.loads((tmp_path / "a.geojson").read_bytes(), parse_constant=pytest.fail)
    for name, (_, expected) in EXTRAS.items():
        assert [feature["properties"][name] for feature in read["features"]] == expected
    shape = shapely.geometry.shape(read["features"][0]["geometry"])
    assert "crs" not in read
    assert shape.exterior.is_ccw
    assert shape.centroid.coords[0] == pytest.approx((2.325, 48.84), abs=0.01)


def test_a_geopackage_keeps_the_crs_and_columns_that_would_clash(layer, tmp_path):
    write_geopackage(tmp_path / "a.gpkg", {"sites": layer})
    read = gpd.read_file(tmp_path / "a.gpkg", layer="sites")
    assert read.crs == layer.crs
    assert read["CODE_"].tolist() == [1, 2]
    for name in ("code", "fid", "geom"):
        assert read[name].tolist() == EXTRAS[name][1]
