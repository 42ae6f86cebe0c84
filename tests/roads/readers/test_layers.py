"""Line layers, and what their columns say."""

import numpy as np
import pytest
import shapely

from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import layer, places

# A direct road of 1 km, and a way round of 3 km.
LINES = [[(0, 0), (1000, 0)], [(0, 0), (0, 1000), (1000, 1000), (1000, 0)]]
ENDS = places(a=(0, 0), b=(1000, 0))


def there_and_back(roads, **options):
    table = distance_matrix(ENDS, ENDS, roads=roads, **options)
    return pytest.approx((table.loc["a", "b"], table.loc["b", "a"]), abs=0.001)


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.fgb", "r.shp.zip"])
def test_each_format(tmp_path, name):
    layer(LINES, oneway=["yes", None]).to_crs(2154).to_file(tmp_path / name)
    assert there_and_back(tmp_path / name) == (1, 3)


def test_a_table_of_wkt(tmp_path):
    layer(LINES, oneway=["yes", None]).to_crs(4326).to_csv(tmp_path / "r.csv", sep=";", index=False)
    assert there_and_back(tmp_path / "r.csv", crs=4326) == (1, 3)
    text = (tmp_path / "r.csv").read_text().replace("LINESTRING", "SRID=4326;LINESTRING")
    (tmp_path / "r.csv").write_text(text.replace(";", "\t").replace("4326\t", "4326;"))
    assert there_and_back(tmp_path / "r.csv") == (1, 3)


def test_one_layer_of_several(tmp_path):
    path = tmp_path / "base.gpkg"
    layer(LINES).to_crs(2154).to_file(path, layer="all")
    layer(LINES[1:]).to_crs(2154).to_file(path, layer="old")
    with pytest.raises(InputError, match=r"several layers.*layername="):
        there_and_back(path)
    assert there_and_back(f"{path}|layername=all") == (1, 1)
    assert there_and_back(f"{path}|layername=old") == (3, 3)
    table = distance_matrix(ENDS, ENDS, roads=f"{path}|layername=old")
    assert Provenance.of(table).options["roads"] == f"{path}|layername=old"


def test_a_change_to_a_shapefiles_attributes_is_seen(tmp_path):
    for oneway, expected in (("yes", (1, 3)), ("-1", (3, 1))):
        layer(LINES, oneway=[oneway, "no"]).to_crs(2154).to_file(tmp_path / "r.shp")
        assert there_and_back(tmp_path / "r.shp") == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"SENS": ["Sens inverse", "Double sens"]}, (3, 1)),
        ({"sens_de_circulation": ["Sens direct", "Sans objet"]}, (1, 3)),
        ({"ACCES_VL": ["Physiquement impossible", "Libre"]}, (3, 3)),
        ({"nature": ["Sentier", "Route à 1 chaussée"]}, (3, 3)),
        ({"nature": ["Bac ou liaison maritime", "Route à 1 chaussée"]}, (3, 3)),
        ({"ETAT": ["En projet", "En service"]}, (3, 3)),
        ({"PRIVE": ["Oui", "Non"]}, (3, 3)),
        ({"prive": [True, False], "acces_vehicule_leger": "Libre"}, (1, 1)),
        ({"SENS": ["Inverse", None], "sens_de_circulation": [None, "Double sens"]}, (3, 1)),
        ({"oneway": [True, False]}, (1, 3)),
        ({"oneway": [-1.0, np.nan]}, (3, 1)),
        ({"fclass": ["primary", "primary"], "oneway": ["T", "B"]}, (3, 1)),
        ({"highway": ["footway", "primary"]}, (3, 3)),
        ({"highway": [None, "primary"], "waterway": ["river", None]}, (3, 3)),
        ({"highway": ["primary"] * 2, "other_tags": ['"lit"=>"no","oneway"=>"yes"', None]}, (1, 3)),
    ],
)
def test_directions_and_access(columns, expected):
    assert there_and_back(layer(LINES, **columns)) == expected


@pytest.mark.parametrize("speeds", [[10, 90], ["10,0", "9.00E+01"]])
def test_ign_speeds_and_importance(speeds):
    roads = layer(LINES, VIT_MOY_VL=speeds, IMPORTANCE=["5", "2"])
    assert there_and_back(roads, metric="time") == (2, 2)
    assert there_and_back(roads, main_roads=True) == (3, 3)


def test_an_unknown_direction_names_its_row():
    with pytest.raises(InputError, match=r"row 2: the direction 'nord'"):
        there_and_back(layer(LINES, sens=["direct", "Nord"]))


def test_lines_meet_at_shared_vertices_and_loose_ends_but_not_at_bridges():
    roads = layer(
        [
            [(0, 0), (1000, 0), (2000, 0)],
            [(1000, -500), (1000, 0), (1000, 500), (500, 500), (500, -500)],
            [(1500, 0.3), (1500, 800)],
        ]
    )
    sites = places(crossing=(1000, -500), bridge=(500, -500), tee=(1500, 800))
    table = distance_matrix(ENDS[:1], sites, roads=roads)
    assert table.loc["a"].tolist() == pytest.approx([1.5, 3, 2.3], abs=0.001)


def test_multilines_with_heights_and_stray_features():
    roads = layer([*LINES, LINES[0]])
    joined = shapely.force_3d(shapely.MultiLineString([LINES[1][:3], LINES[1][2:]]), 35)
    roads.geometry = [shapely.Point(5, 5), joined, None]
    with pytest.warns(DataWarning, match="2 features.*not lines"):
        assert there_and_back(roads.geometry) == (3, 3)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.gpkg", b"SQLite format 3\0" + bytes(200)),
        ("r.geojson", b'{"type": "FeatureCollection", "features": [{"type": "Fea'),
        ("r.geojson", b'{"type": "FeatureCollection", "features": []}'),
        ("r.json", b"[1, 2]"),
        ("r.csv", b"code;prix\n92004;7000\n"),
        ("r.pdf", b"%PDF-1.4\n" + bytes(range(256))),
        ("r.zip", b"PK\x03\x04 cut"),
        ("r.gz", b"\x1f\x8b cut"),
        ("r.osm.pbf", b"<html><body>Not found</body></html>"),
        ("r.osm", b"<html><body>Not found</body></html>"),
        ("r.graphml", b"<html><body>Not found</body></html>"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_kind_of_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        there_and_back(tmp_path / name)


def test_polygons_and_an_empty_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no lines"):
        there_and_back(ENDS.buffer(10))
    with pytest.raises(InputError, match=tmp_path.name):
        there_and_back(tmp_path)


@pytest.mark.parametrize(("gap", "km"), [(0.4, 1), (0.6, 3)])
def test_a_loose_end_meets_a_line_only_within_half_a_metre(gap, km):
    # The slanting road's bounding box holds the loose end, so only their distance parts them.
    slanting = [(1000, 1000), (1000, 0), (900, -100)]
    roads = layer([[(0, 0), (0, 1000), (1000, 1000)], slanting, [(0, 0), (1000 - gap * 2**0.5, 0)]])
    assert distance_matrix(ENDS, ENDS, roads=roads).loc["a", "b"] == pytest.approx(km, abs=0.01)


GROUND = [(0, 0), (500, 0), (1000, 0)]
ROUND = [(500, 500), (1000, 500), (1000, 0)]


@pytest.mark.parametrize(
    ("others", "levels", "km"),
    [
        ([[(500, 0), (500, 500)]], [0, 0, 1], 1),
        ([[(500, 0.3), (500, 500)]], [0, 0, -1], 1),
        ([[(500, 0), (500, 500)]], [1, 0, 0], 2),
        ([[(500, 0.3), (500, 500)]], [1, 0, 0], 2),
        ([[(500, 0), (500, 500)], [(500, -500), (500, 0)]], [0, 0, 1, 1], 2),
    ],
    ids=["lands", "nearly lands", "ends under", "nearly ends under", "passes in two pieces"],
)
def test_an_end_meets_the_middle_of_another_level_only_to_land(others, levels, km):
    roads = layer([GROUND, ROUND, *others], pos_sol=levels)
    table = distance_matrix(ENDS[:1], places(north=(500, 500)), roads=roads)
    assert table.iloc[0, 0] == pytest.approx(km, abs=0.001)


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"DIRECTION": ["FT", "B"], "speed_mph": 30, "nom": "Rue"}, ": DIRECTION, speed_mph. To"),
        ({"Fermée": ["oui", "non"], "niveau": [0, 1]}, ": Fermée, niveau. To"),
        ({"acces": ["Riverains", "Libre"]}, "roads open: riverains"),
    ],
)
def test_what_may_change_the_trips_and_is_not_read_is_named(columns, named):
    with pytest.warns(DataWarning, match=named):
        assert there_and_back(layer(LINES, **columns)) == (1, 1)


@pytest.mark.parametrize("cut", [10, None])
def test_a_whole_export_raises_no_warning(cut):
    others = (
        "acces_pieton ACCES_PED periode_de_fermeture FERMETURE sens_amenagement_cyclable_gauche "
        "reserve_aux_bus nature_de_la_restriction NAT_RESTR restriction_de_hauteur fictif urbain "
        "oneway:bicycle maxspeed:hgv bridge:name"
    )
    roads = layer(LINES, **{name[:cut]: ["x"] * 2 for name in others.split()}, direction=None)
    assert Provenance.of(distance_matrix(ENDS, ENDS, roads=roads)).warnings == []


def test_crs_stands_for_one_that_cannot_hold_the_coordinates():
    roads = layer(LINES).to_crs(2154).set_crs(4326, allow_override=True)
    assert there_and_back(roads, crs=2154) == (1, 1)
