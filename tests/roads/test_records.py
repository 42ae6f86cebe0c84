"""A table's record says whose roads it used, and whether files alone would make it again."""

import warnings

import osmnx as ox
import pytest

import nhlp_geo as ng
from nhlp_geo.inputs import read_places
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import layer, osm_elements, osm_xml, overpass_json, places, street
from tests.roads.readers.overpass_server import OverpassServer, reply

ENDS = places(a=(0, 0), b=(1000, 0))
LINE = [[(0, 0), (1000, 0)]]
ELEMENTS = osm_elements({1: (0, 0), 2: (1000, 0)}, [((1, 2), {"highway": "primary"})])


def credited(roads, **options):
    """Return the credits, which must be the same when the table or the network is cached."""
    tables = [distance_matrix(ENDS, to, roads=roads, **options) for to in (ENDS, ENDS, ENDS[:1])]
    first, *others = (Provenance.of(table).credits for table in tables)
    assert others == [first, first]
    return first


@pytest.mark.parametrize("write", [osm_xml, overpass_json])
def test_openstreetmap_files_are_credited_under_any_name(tmp_path, write):
    (tmp_path / "ign-bdtopo.txt").write_bytes(write(ELEMENTS))
    assert credited(tmp_path / "ign-bdtopo.txt") == ["OpenStreetMap"]


def test_a_download_is_credited():
    with OverpassServer(reply(overpass_json(ELEMENTS))) as server:
        assert credited("download", overpass_url=server.url) == ["OpenStreetMap"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, []),
        ({"highway": ["A86"], "sens": ["Double sens"], "nature": ["Rue"]}, []),
        ({"fclass": ["primary"]}, ["OpenStreetMap"]),
        ({"osm_id": [12]}, ["OpenStreetMap"]),
        ({"NATURE": ["Route à 1 chaussée"], "VIT_MOY_VL": [50]}, ["IGN"]),
        ({"cleabs": ["TRONROUT1"], "sens_de_circulation": ["Double sens"]}, ["IGN"]),
    ],
)
def test_a_layer_is_credited_by_its_columns_not_its_name(tmp_path, columns, expected):
    roads, path = layer(LINE, **columns).to_crs(2154), tmp_path / "openstreetmap.osm.ign.gpkg"
    roads.to_file(path)
    assert credited(path) == credited(roads) == expected


@pytest.mark.parametrize(("kind", "expected"), [("primary", ["OpenStreetMap"]), ("A86", [])])
def test_a_graph_is_credited_by_its_classes(tmp_path, kind, expected):
    ox.save_graphml(street(highway=kind), tmp_path / "openstreetmap.graphml")
    assert (
        credited(tmp_path / "openstreetmap.graphml") == credited(street(highway=kind)) == expected
    )


def test_only_a_table_that_files_would_make_again_is_not_in_memory(tmp_path):
    def in_memory(demand, sites, roads):
        return Provenance.of(distance_matrix(demand, sites, roads=roads)).in_memory

    path, roads = tmp_path / "places.gpkg", tmp_path / "roads.gpkg"
    ENDS.to_crs(2154).to_file(path)
    layer(LINE).to_crs(2154).to_file(roads)
    frames = read_places(path, what="demand"), read_places(path, what="sites")
    for network in (roads, roads, "straight"):
        assert not in_memory(*frames, network)
        assert not in_memory(path, path, network)
        assert in_memory(frames[0], frames[1][:1], network)
        assert in_memory(ENDS, path, network)
    for network in (street(), layer(LINE), layer(LINE).geometry):
        assert in_memory(*frames, network)
    table = distance_matrix(*frames, roads=roads)
    table.iloc[0, 1] += 0.001
    assert Provenance.of(table).in_memory


def test_a_table_does_not_repeat_what_was_noted_of_buyers_who_have_changed_since():
    demand, plots, km = ng.load_demo(plots=True)

    def notes():
        return " ".join(ng.locate(demand, plots, distances=km, max_sites=2).summary["notes"])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ng.DataWarning)
        assert "4,867 in all" in notes()
        demand["demand"] /= 2
        assert "4,867" not in notes()
