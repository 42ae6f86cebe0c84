"""Both routers against NetworkX, on random graphs and on real networks."""

import threading

import networkx as nx
import numpy as np
import osmnx as ox
import pytest
from numpy.testing import assert_allclose

from nhlp_geo import compiling
from nhlp_geo.errors import DataWarning
from nhlp_geo.roads import distance_matrix
from nhlp_geo.roads.routing import trips
from tests.roads.drawing import at_nodes, graph, networkx_matrix, places, random_graph

pytestmark = pytest.mark.filterwarnings("ignore:.*(long detour|in pieces)")


def test_random_directed_graphs(router):
    for seed in range(50):
        rng = np.random.default_rng(seed)
        network, main = random_graph(rng, int(rng.integers(3, 90)))
        sources, targets = (rng.permutation(main)[: rng.integers(1, 70)].tolist() for _ in "st")
        table = distance_matrix(
            at_nodes(network, sources), at_nodes(network, targets), roads=network
        )
        expected = networkx_matrix(network, sources, targets) / 1000
        assert_allclose(table, expected, rtol=0, atol=1e-8, err_msg=f"seed {seed}")


def town(rng, side, one_way):
    """Return a grid of 100 m blocks, whose border is two-way, and its edges."""
    nodes = {(i, j): (100 * i, 100 * j) for i in range(side) for j in range(side)}
    network, edges = graph(nodes, []), []
    for a, b in nx.grid_2d_graph(side, side).edges:
        street = a[0] if a[0] == b[0] else a[1]
        both = street in (0, side - 1) or np.random.default_rng(street).random() >= one_way
        u, v = (b, a) if street % 2 else (a, b)
        data = {"length": 100, "travel_time": rng.uniform(4, 30)}
        network.add_edges_from([(u, v), (v, u)] if both else [(u, v)], **data)
        edges.append((u, v, both, data["travel_time"]))
    return network, edges


@pytest.mark.parametrize("one_way", [0, 0.7])
def test_places_along_edges_equal_networkx_on_the_split_graph(router, one_way):
    rng = np.random.default_rng(1)
    network, edges = town(rng, 25, one_way)
    split, spots = network.copy(), {}
    for number in rng.choice(len(edges), 70, replace=False):
        u, v, both, seconds = edges[number]
        shares = np.sort(rng.choice(np.arange(0.1, 0.95, 0.05), 2, replace=False))
        names = [f"p{number}", f"q{number}"]
        for name, share in zip(names, shares, strict=True):
            spots[name] = 100 * (np.array(u) + share * np.subtract(v, u))
        for a, b, part in zip([u, *names], [*names, v], np.diff([0, *shares, 1]), strict=True):
            split.add_edges_from([(a, b), (b, a)] if both else [(a, b)], travel_time=part * seconds)
    table = distance_matrix(places(**spots), places(**spots), roads=network, metric="time")
    assert_allclose(table, networkx_matrix(split, spots, spots, "travel_time") / 60, atol=1e-5)


def test_a_large_job_reports_on_the_callers_thread(monkeypatch):
    monkeypatch.setattr(trips, "SMALL_JOB", 0)
    network, _ = town(np.random.default_rng(0), 14, 0)
    everywhere = places(**{f"{i} {j}": (100 * i, 100 * j) for i, j in network})
    heard = []
    table = distance_matrix(
        everywhere,
        everywhere,
        roads=network,
        progress=lambda report: heard.append((threading.get_ident(), report)),
    )
    assert table.loc["0 0", "13 13"] == pytest.approx(2.6)
    assert {thread for thread, _ in heard} == {threading.get_ident()}
    assert [report.fraction for _, report in heard if report.message == "Routing"] == [0.5, 1]


def sample(network, count):
    parts = nx.strongly_connected_components if network.is_directed() else nx.connected_components
    main = sorted(max(parts(network), key=len))
    return np.random.default_rng(0).choice(main, count, replace=False).tolist()


@pytest.fixture(scope="module")
def cergy(shared):
    """Return OSMnx's own reading of the file, less the few ways that are not for cars."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            ox.settings, "useful_tags_way", [*ox.settings.useful_tags_way, "motor_vehicle"]
        )
        network = ox.graph_from_xml(shared / "data/roads/cergy.osm", simplify=False)
    for *edge, way in list(network.edges(keys=True, data=True)):
        if {way.get("access"), way.get("motor_vehicle"), way["highway"]} & {
            "no",
            "private",
            "crossing",
        }:
            network.remove_edge(*edge)
    return network


def test_cergy_in_three_forms_equals_networkx(shared, cergy, monkeypatch):
    monkeypatch.setattr(trips, "SMALL_JOB", 0)
    nodes = sample(cergy, 150)
    points = at_nodes(cergy, nodes)
    xml, pbf, reply = (
        distance_matrix(points, points, roads=shared / "data/roads" / name)
        for name in ("cergy.osm", "cergy.osm.pbf", "cergy.overpass.json")
    )
    assert xml.equals(pbf)
    assert_allclose(reply, xml, rtol=0, atol=1e-9)
    assert_allclose(xml[:40], networkx_matrix(cergy, nodes[:40], nodes) / 1000, rtol=0, atol=1e-6)
    assert abs(xml - xml.T).max(axis=None) > 0.5


def test_cergy_as_a_simplified_projected_graph_in_memory(cergy):
    network = ox.simplify_graph(cergy)
    nodes = sample(network, 40)
    points = at_nodes(network, nodes)
    table = distance_matrix(points, points, roads=ox.project_graph(network))
    assert_allclose(table, networkx_matrix(network, nodes, nodes) / 1000, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["reims", "ile-de-france-main-roads"])
def test_graphml_files_equal_networkx(shared, name, monkeypatch, recwarn):
    path = shared / f"data/roads/{name}.graphml"
    network = ox.load_graphml(path)
    nodes = sample(network, 1000)
    points = at_nodes(network, nodes)
    expected = networkx_matrix(network, nodes[:20], nodes) / 1000
    by_dijkstra = distance_matrix(points[:20], points, roads=path)
    monkeypatch.setattr(trips, "SMALL_JOB", 0)
    by_hierarchy = distance_matrix(points, points, roads=path)
    assert_allclose(by_dijkstra, expected, rtol=0, atol=1e-6)
    assert_allclose(by_hierarchy[:20], expected, rtol=0, atol=1e-6)
    said = [str(w.message) for w in recwarn if w.category is DataWarning]
    assert any("undirected" in message for message in said) == (name == "reims")


def test_the_kernels_are_loaded_under_the_notice_and_not_compiled_again(monkeypatch):
    from nhlp_geo.roads.routing import hierarchy, kernels

    def signatures():
        return [list(k.signatures) for k in (kernels.contract, kernels.mark_above, kernels.sweep)]

    def prepare(jobs, report):
        report(compiling.NOTICE, 0.0)
        compiling.prepare(jobs, None)
        loaded.extend(signatures())

    loaded, heard = [], []
    monkeypatch.setattr(hierarchy, "prepare", prepare)
    monkeypatch.setattr(trips, "SMALL_JOB", -1)
    monkeypatch.setattr(trips, "FEW_SEARCHES", -1)
    network, nodes = random_graph(np.random.default_rng(0), 40)
    points = at_nodes(network, nodes)
    distance_matrix(points, points, roads=network, progress=heard.append)
    assert [r.stage for r in heard if "ompil" in r.message] == ["roads"]
    assert signatures() == loaded
    assert [len(each) for each in loaded] == [1, 1, 1]
