import networkx as nx
import osmnx as ox
import pytest
import shapely

from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import graph, places, street

ENDS = places(a=(0, 0)), places(b=(10_000, 0))


@pytest.mark.parametrize("name", ["roads.graphml", "roads.graphml.gz"])
def test_a_file_saved_by_osmnx(tmp_path, name):
    ox.save_graphml(street(length=12_000, maxspeed=["50", "70"]), tmp_path / name)
    assert distance_matrix(*ENDS, roads=tmp_path / name).iloc[0, 0] == pytest.approx(12)
    assert distance_matrix(*ENDS, roads=tmp_path / name, metric="time").iloc[0, 0] == pytest.approx(
        12
    )


@pytest.mark.parametrize(
    ("data", "minutes"),
    [
        ({"travel_time": 300, "speed_kph": 60}, 5),
        ({"speed_kph": 60, "maxspeed": "30"}, 10),
        ({"maxspeed": "FR:urban", "highway": "motorway"}, 12),
        ({"maxspeed": float("nan"), "highway": "residential"}, 20),
    ],
)
def test_the_order_in_which_speeds_are_sought(data, minutes):
    assert distance_matrix(*ENDS, roads=street(**data), metric="time").iloc[0, 0] == pytest.approx(
        minutes
    )


def test_an_undirected_graph_warns_and_its_geometry_may_run_either_way():
    backwards = shapely.LineString([(10_000, 0), (0, 3000), (0, 0)])
    roads = nx.MultiGraph(street(geometry=backwards))
    roads.add_edge("A", "B", length=1000)
    with pytest.warns(DataWarning, match="undirected"):
        table = distance_matrix(places(p=(0, 500)), ENDS[1], roads=roads)
    assert table.iloc[0, 0] == pytest.approx(1.5, abs=0.001)


def test_footpaths_are_left_out():
    edges = [("A-B", {"highway": "footway", "length": 1}), ("A-B", {"highway": "primary"})]
    roads = graph({"A": (0, 0), "B": (10_000, 0)}, edges)
    with pytest.warns(DataWarning, match="2 edges.*footpaths"):
        assert distance_matrix(*ENDS, roads=roads).iloc[0, 0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda g: g.graph.clear(), "no coordinate reference system.*graph.graph"),
        (lambda g: g.graph.update(crs="Lambert"), "unknown CRS"),
        (lambda g: g.graph.update(crs=4326), "cannot hold"),
        (lambda g: g.nodes["B"].pop("x"), "lack them: B"),
        (lambda g: g.add_edge("A", "B", length=-1), "length.*A to B"),
        (lambda g: g.add_edge("B", "A", length=float("nan")), "length.*B to A"),
        (lambda g: g.add_edge("A", "B", geometry="LINESTRING (1"), "no line: A to B"),
        (lambda g: g.clear_edges(), "no road"),
    ],
)
def test_a_faulty_graph_is_explained(spoil, message):
    roads = street()
    spoil(roads)
    with pytest.raises(InputError, match=message):
        distance_matrix(*ENDS, roads=roads)


@pytest.mark.parametrize("name", ["roads.graphml", "roads.graphml.gz"])
def test_a_cut_off_file_is_refused(tmp_path, name):
    path = tmp_path / name
    ox.save_graphml(street(), path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="not a whole GraphML"):
        distance_matrix(*ENDS, roads=path)


def test_main_roads_keep_an_edge_that_is_main_for_part_of_its_length():
    mixed = ("A-B", {"highway": ["residential", "primary"], "length": 11_000})
    edges = [mixed, ("A-B", {"highway": "residential"}), ("A-B", {"length": 12_000})]
    roads = graph({"A": (0, 0), "B": (10_000, 0)}, edges)
    assert distance_matrix(*ENDS, roads=roads, main_roads=True).iloc[0, 0] == pytest.approx(11)
