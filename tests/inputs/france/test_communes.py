import zipfile

import geopandas as gpd
import pytest
import shapely

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import anchor_points, read_communes
from tests.inputs.samples import SOUTH, WEST, notes, squares, write


def placed(*corners):
    return shapely.Polygon([(WEST + x, SOUTH + y) for x, y in corners])


@pytest.mark.parametrize("crs", [2154, 4326, 3857])
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "fgb", "parquet", "zip"])
def test_any_format_and_crs(tmp_path, suffix, crs):
    frame = squares("01004", "2A004", NOM_COM=["Ambérieu", "Ajaccio"]).to_crs(crs)
    frame, path = frame.rename(columns={"code": "INSEE_COM"}), tmp_path / f"c.{suffix}"
    if suffix == "parquet":
        frame.to_parquet(path)
    elif suffix == "zip":
        frame.to_file(tmp_path / "c.shp")
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    else:
        frame.to_file(path)
    got = read_communes(path).sort_values("code")
    assert got[["code", "name"]].to_numpy().tolist() == [
        ["01004", "Ambérieu"],
        ["2A004", "Ajaccio"],
    ]
    assert got.crs.to_epsg() == crs
    assert got.to_crs(2154).area.tolist() == pytest.approx([1e6, 1e6])


@pytest.mark.parametrize("header", ["code", "INSEE_COM", "CODGEO", "c_arinsee", "DEPCOM"])
@pytest.mark.parametrize("codes", [(1002, 1004.0), ("1002", "1004.0"), (" 01002", "'01004")])
def test_codes_as_a_spreadsheet_leaves_them(header, codes):
    got = read_communes(squares(*codes).rename(columns={"code": header}))
    assert got["code"].tolist() == ["01002", "01004"]


def test_codes_and_names_wrapped_in_lists(tmp_path):
    frame = squares(["92002"], com_name=[["Antony"]]).rename(columns={"code": "com_code"})
    got = read_communes(write(tmp_path / "c.geojson", frame.to_json(to_wgs84=True)))
    assert got.loc[0, ["code", "name"]].tolist() == ["92002", "Antony"]


def test_a_feature_that_gdal_would_skip_is_refused(tmp_path):
    text = squares("92002", "92004").to_json(to_wgs84=True).replace('"Feature"', '"feature"', 1)
    with pytest.raises(InputError, match="only 1 of its 2 features"):
        read_communes(write(tmp_path / "c.geojson", text))


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_a_path_with_accents_and_signs(tmp_path, suffix):
    (tmp_path / "plain").mkdir()
    squares("92002").to_file(tmp_path / "plain" / f"c.{suffix}")
    folder = (tmp_path / "plain").rename(tmp_path / "Étude n°1; à voir! #2")
    assert read_communes(folder / f"c.{suffix}")["code"].tolist() == ["92002"]


def test_columns_are_found_by_their_content():
    frame = squares("92002", "92004", cp=["92160", "92600"], toponyme=["Antony", "Asnières"])
    got = read_communes(frame.rename(columns={"code": "ref"}))
    assert got[["code", "name"]].to_numpy().tolist() == [["92002", "Antony"], ["92004", "Asnières"]]
    assert "'ref' was taken for INSEE's code" in notes(got)
    unclear = frame.rename(columns={"code": "a", "cp": "b"})
    with pytest.raises(InputError, match=r"several columns could hold.*a, b.*columns="):
        read_communes(unclear)
    assert read_communes(unclear, columns={"code": "b"})["code"][0] == "92160"


@pytest.mark.parametrize(
    ("chosen", "codes"),
    [(1, ["01004"]), ("20", ["2A004", "2B033"]), ("2a, 974", ["2A004", "97411"])],
)
def test_departements(chosen, codes):
    frame = squares("01004", "2A004", "2B033", "97411", "97101")
    assert read_communes(frame, departements=chosen)["code"].tolist() == codes


def test_wrong_codes_and_departements_are_named():
    with pytest.raises(InputError, match=r"no commune in département 95\. It covers: 92"):
        read_communes(squares("92002"), departements=[92, 95])
    with pytest.raises(InputError, match=r"repeated codes.*92002"):
        read_communes(squares("92002", "92002"))
    with pytest.raises(InputError, match=r"'Antony' \(row 2\)"):
        read_communes(squares("92002", "Antony"))


def test_a_bow_tie_is_repaired_and_a_missing_shape_named():
    frame = squares("92002", "92004")
    frame.loc[0, "geometry"] = placed((0, 0), (100, 100), (100, 0), (0, 100))
    with pytest.warns(DataWarning, match="repaired: 92002"):
        assert read_communes(frame).area[0] == pytest.approx(5000)
    assert not frame.is_valid[0]
    frame.loc[1, "geometry"] = None
    with pytest.raises(InputError, match="no geometry for 92004"):
        read_communes(frame)


def test_a_crescent_is_routed_from_inside():
    crescent = placed(
        (0, 0), (900, 0), (900, 90), (90, 90), (90, 810), (900, 810), (900, 900), (0, 900)
    )
    assert not crescent.contains(crescent.centroid)
    frame = gpd.GeoDataFrame(geometry=[crescent], crs=2154)
    anchor = anchor_points(frame)[0]
    assert crescent.contains(anchor)
    assert anchor_points(frame.to_crs(4326)).to_crs(2154)[0].distance(anchor) < 0.05


def test_a_town_hall_outside_its_commune_is_not_used():
    anchor = anchor_points(squares("92002", hall_lon=[5.0], hall_lat=[45.0]))[0]
    assert anchor.distance(shapely.Point(WEST + 500, SOUTH + 500)) < 0.5


def test_an_absent_or_impossible_crs_must_be_declared(tmp_path):
    bare = squares("92002").set_crs(None, allow_override=True)
    with pytest.raises(InputError, match=r"no coordinate reference system.*crs="):
        read_communes(bare)
    assert read_communes(bare, crs="EPSG:2154").crs.to_epsg() == 2154
    path = write(tmp_path / "lambert.geojson", bare.to_json())
    with pytest.raises(InputError, match=r"cannot hold coordinates.*92002.*crs="):
        read_communes(path)
    assert read_communes(path, crs=2154).area[0] == 1e6
    degrees = squares("92002").to_crs(4326).set_crs(2154, allow_override=True)
    with pytest.raises(InputError, match="cannot hold coordinates"):
        read_communes(degrees)


def test_one_of_several_layers_is_named_or_asked_for(tmp_path):
    path = tmp_path / "admin.gpkg"
    squares("92002").to_file(path, layer="old")
    squares("92004").to_file(path, layer="new")
    with pytest.raises(InputError, match="several layers: old, new"):
        read_communes(path)
    assert read_communes(f"{path}|layername=new")["code"][0] == "92004"


@pytest.mark.parametrize("part", ["shp", "dbf", "shx"])
def test_a_shapefile_with_a_part_cut_short(tmp_path, part):
    squares("92002", "92004", "92007").to_file(tmp_path / "c.shp")
    data = (tmp_path / f"c.{part}").read_bytes()
    (tmp_path / f"c.{part}").write_bytes(data[: -len(data) // 8])
    with pytest.raises(InputError, match=r"c\.shp"):
        read_communes(tmp_path / "c.shp")


def test_a_districts_code_gets_its_leading_zero_back():
    assert read_communes(squares(10040101))["code"].tolist() == ["010040101"]
