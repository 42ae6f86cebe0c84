"""Extracts and saved Overpass replies, in each of their forms."""

import bz2
import gzip
import json

import numpy as np
import osmium
import pytest

from nhlp_geo.errors import InputError
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import distance_matrix
from nhlp_geo.roads.readers import osm
from tests.roads.drawing import osm_elements, osm_xml, overpass_json, places

NODES = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000), 5: (500, 0)}
ROAD = {"highway": "residential"}
# A square that cars go round anticlockwise, with short cuts that they may not take.
SQUARE = osm_elements(
    NODES,
    [
        ((1, 5, 2, 3), ROAD | {"oneway": "yes", "maxspeed": "FR:urban"}),
        ((1, 4, 3), ROAD | {"oneway": "-1"}),
        ((1, 3), {"highway": "footway"}),
        ((1, 3), ROAD | {"access": "private"}),
        ((2, 4), {"waterway": "river"}),
        ((1, 2, 4, 1), {"building": "yes"}),
    ],
)
CORNERS = places(a=NODES[1], b=NODES[2], c=NODES[3])
KM = pytest.approx(np.array([[0, 1, 2], [3, 0, 1], [2, 3, 0]]), rel=0.004)  # OSMnx's sphere


def write(folder, name, elements=SQUARE):
    path, xml = folder / name, osm_xml(elements)
    if name.endswith(".pbf"):
        with osmium.SimpleWriter(str(path)) as writer:
            for item in osmium.FileProcessor(osmium.io.FileBuffer(xml, "osm")):
                writer.add(item)
    else:
        packed = {".gz": gzip.compress(xml), ".bz2": bz2.compress(xml)}
        path.write_bytes((packed | {".json": overpass_json(elements)}).get(path.suffix, xml))
    return path


FORMS = ["map.osm", "map.osm.gz", "map.osm.bz2", "map.osm.pbf", "map.json"]


@pytest.mark.parametrize("name", FORMS)
def test_each_form_keeps_only_what_a_car_may_use(tmp_path, name):
    table = distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, name))
    assert table.to_numpy() == KM
    assert "OpenStreetMap contributors" in Provenance.of(table).notes[0]


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("renamed", ["interpreter", "Données d'été (1).DAT"])
def test_the_content_tells_the_form_whatever_the_name(tmp_path, name, renamed):
    path = write(tmp_path, name).rename(tmp_path / renamed)
    assert distance_matrix(CORNERS, CORNERS, roads=path).to_numpy() == KM


def test_a_path_that_libosmium_cannot_open_is_read_as_bytes(tmp_path, monkeypatch):
    path = write(tmp_path, "map.osm.pbf").rename(tmp_path / "Île.osm.pbf")
    real = osmium.io.File

    def as_on_windows(name, kind):
        return real(name.encode().decode("cp1252"), kind)

    monkeypatch.setattr(osmium.io, "File", as_on_windows)
    assert distance_matrix(CORNERS, CORNERS, roads=path).to_numpy() == KM


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_reply_saved_again_by_a_text_editor(tmp_path, encoding):
    reply = json.dumps({"note": "Rue de l'Été", "elements": SQUARE}, ensure_ascii=False)
    (tmp_path / "map.json").write_text(reply, encoding=encoding)
    assert distance_matrix(CORNERS, CORNERS, roads=tmp_path / "map.json").to_numpy() == KM


def test_time_uses_the_limit_and_else_the_class(tmp_path):
    table = distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, "map.osm"), metric="time")
    assert (table.loc["a", "c"], table.loc["c", "a"]) == pytest.approx((2.4, 4), rel=0.004)


@pytest.mark.parametrize("name", ["map.osm", "map.json"])
def test_ways_before_unsorted_nodes(tmp_path, name):
    path = write(tmp_path, name, SQUARE[::-1])
    assert distance_matrix(CORNERS, CORNERS, roads=path).to_numpy() == KM


def test_a_large_file_keeps_its_nodes_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(osm, "_LARGE_FILE", 0)
    assert distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, "map.osm.pbf")).to_numpy() == KM


def test_a_planned_road_drawn_in_an_editor(tmp_path):
    new = osm_elements({-1: (500, 500)}, [((1, -1, 3), ROAD)])
    new[-1]["id"] = -2
    table = distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, "map.osm", SQUARE + new))
    assert table.loc["c", "a"] == pytest.approx(2**0.5, rel=0.004)


@pytest.mark.parametrize("name", ["map.osm", "map.json"])
def test_a_way_is_cut_where_its_node_is_missing(tmp_path, name):
    elements = osm_elements(NODES, [((1, 2, 3), ROAD), ((1, 99, 3), ROAD)])
    table = distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, name, elements))
    assert table.loc["a", "c"] == pytest.approx(2, rel=0.004)
    assert "lacks 1 of" in Provenance.of(table).notes[1]


def test_a_reply_with_geometry_in_place_of_nodes(tmp_path):
    nodes = {item["id"]: item for item in SQUARE if item["type"] == "node"}
    ways = [way | {"geometry": [nodes[n] for n in way["nodes"]]} for way in SQUARE[len(nodes) :]]
    assert (
        distance_matrix(CORNERS, CORNERS, roads=write(tmp_path, "map.json", ways)).to_numpy() == KM
    )


def test_a_ferry_reaches_an_island_in_its_timetabled_time(tmp_path):
    nodes = {1: (-9000, 0), 2: (0, 0), 3: (8000, 0), 4: (8500, 0)}
    boat = {"route": "ferry", "duration": "00:45", "motor_vehicle": "yes"}
    ways = [((1, 2), ROAD), ((2, 3), boat), ((3, 4), ROAD)]
    path = write(tmp_path, "map.osm", osm_elements(nodes, ways))
    ends = places(port=(0, 0)), places(island=(8500, 0))
    with pytest.raises(InputError, match=r"island \(8.5 km\).*see ferries"):
        distance_matrix(*ends, roads=path)
    table = distance_matrix(*ends, roads=path, ferries=True, metric="time")
    assert table.iloc[0, 0] == pytest.approx(46, abs=0.01)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.97])
def test_an_empty_or_cut_off_file_is_refused(tmp_path, name, share, cache):
    path = write(tmp_path, name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}.* again"):
        distance_matrix(CORNERS, CORNERS, roads=path)
    assert not list(cache.rglob("*.npz"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (overpass_json(SQUARE, remark="timed out"), "incomplete.*timed out"),
        (osm_xml(SQUARE, "<remark> timed out </remark>"), "incomplete.*timed out"),
        (overpass_json(SQUARE[5:]), "without their nodes"),
        (osm_xml(SQUARE[5:]), "without their nodes"),
        (overpass_json(SQUARE[:5]), "no road"),
        (overpass_json([{"type": "way", "id": 1, "tags": ROAD}]), "no Overpass reply"),
        (json.dumps({"elements": 3}).encode(), "no Overpass reply"),
    ],
    ids=range(7),
)
def test_a_partial_reply_is_refused(tmp_path, content, message):
    (tmp_path / "export").write_bytes(content)
    with pytest.raises(InputError, match=message):
        distance_matrix(CORNERS, CORNERS, roads=tmp_path / "export")


def test_a_timetable_does_not_open_a_one_way_ferry_backwards(tmp_path):
    boat = {"route": "ferry", "duration": "00:01", "oneway": "yes"}
    elements = osm_elements(NODES, [((1, 2, 3), ROAD), ((1, 3), boat)])
    table = distance_matrix(
        CORNERS, CORNERS, roads=write(tmp_path, "m.osm", elements), ferries=True
    )
    assert (table.loc["a", "c"], table.loc["c", "a"]) == pytest.approx((2**0.5, 2), rel=0.004)


def test_a_network_cached_without_ferries_is_not_reused_with_them(tmp_path):
    elements = osm_elements(NODES, [((1, 2, 3), ROAD), ((1, 3), {"route": "ferry"})])
    path = write(tmp_path, "map.osm", elements)
    for ferries, km in ((False, 2), (True, 2**0.5)):
        table = distance_matrix(CORNERS, CORNERS, roads=path, ferries=ferries)
        assert table.loc["a", "c"] == pytest.approx(km, rel=0.004)
