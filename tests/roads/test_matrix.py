"""Small networks whose right distances follow from arithmetic."""

import subprocess
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from pyproj import Geod

from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.provenance import Provenance, checksum
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import LOCAL, graph, layer, places, street

TRIANGLE = {"A": (0, 0), "B": (1000, 0), "C": (500, 866.0254)}
METRE = 0.001


def test_one_way_triangle(router):
    corners = places(**TRIANGLE)
    table = distance_matrix(corners, corners, roads=graph(TRIANGLE, ["AB", "BC", "CA"]))
    assert table.to_numpy() == pytest.approx(np.array([[0, 1, 2], [2, 0, 1], [1, 2, 0]]), abs=1e-6)
    assert table.attrs["unit"] == "km"


def test_trips_run_from_demand_to_site_when_sites_are_fewer(router):
    roads = graph(TRIANGLE, ["AB", "BC", "CA"])
    table = distance_matrix(places(**TRIANGLE), places(B=(1000, 0)), roads=roads)
    assert table["B"].to_dict() == pytest.approx({"A": 1, "B": 0, "C": 2}, abs=1e-6)


@pytest.mark.parametrize("dead_end", ["BC", "CB"])
def test_a_place_by_a_one_way_dead_end_joins_where_one_can_arrive_and_leave(router, dead_end):
    roads = graph({"A": (0, 0), "B": (1000, 0), "C": (1000, 200)}, ["A-B", dead_end])
    both = places(a=(0, 0), p=(1000, 210))
    table = distance_matrix(both, both, roads=roads)
    assert (table.loc["a", "p"], table.loc["p", "a"]) == pytest.approx((1.21, 1.21), abs=METRE)


def test_legs_count_and_a_place_to_itself_is_zero(router):
    both = places(north=(5000, 300), south=(5000, -400))
    table = distance_matrix(both, both, roads=street())
    assert table.to_numpy() == pytest.approx(np.array([[0, 0.7], [0.7, 0]]), abs=METRE)
    assert table.loc["north", "north"] == 0


def test_places_that_face_each_other_across_a_one_way_street(router):
    both = places(north=(500, 30), south=(500.2, -40)).to_crs(2154)
    table = distance_matrix(both, both, roads=graph(TRIANGLE, ["AB", "BC", "CA"]))
    assert table.to_numpy() == pytest.approx(np.array([[0, 0.07], [0.07, 0]]), abs=METRE)


def test_a_rounded_place_at_a_junction_does_not_slip_down_a_one_way_street(router):
    roads = graph(TRIANGLE, ["AB", "BC", "C-A"])
    table = distance_matrix(places(a=(0.08, -0.02)), places(c=TRIANGLE["C"]), roads=roads)
    assert table.loc["a", "c"] == pytest.approx(1, abs=METRE)


def test_two_places_on_one_long_edge(router):
    both = places(p=(4000, 0), q=(4500, 0))
    table = distance_matrix(both, both, roads=street())
    assert (table.loc["p", "q"], table.loc["q", "p"]) == pytest.approx((0.5, 0.5), abs=METRE)


def test_two_places_on_one_one_way_edge_only_forwards(router):
    both = places(p=(400, 0), q=(600, 0))
    table = distance_matrix(both, both, roads=graph(TRIANGLE, ["AB", "BC", "CA"]))
    assert (table.loc["p", "q"], table.loc["q", "p"]) == pytest.approx((0.2, 2.8), abs=METRE)


def test_a_short_cut_beats_staying_on_a_winding_edge(router):
    winding = shapely.LineString([(0, 0), (0, 2000), (100, 2000), (100, 0)])
    roads = graph({"A": (0, 0), "B": (100, 0)}, ["A-B", ("A-B", {"geometry": winding})])
    table = distance_matrix(places(p=(0, 200)), places(q=(100, 300)), roads=roads)
    assert table.loc["p", "q"] == pytest.approx(0.6, abs=METRE)


@pytest.mark.parametrize("lengths", [(1200, 1500), (1500, 1200)])
def test_parallel_edges_give_the_shorter(router, lengths):
    nodes = {"A": (0, 0), "B": (1000, 0)}
    roads = graph(nodes, [("A-B", {"length": length}) for length in lengths])
    assert distance_matrix(places(**nodes), places(**nodes), roads=roads).loc["A", "B"] == 1.2


def test_far_sites_are_all_named_in_one_error():
    spots = {f"S{k}": (1000 * k, 100) for k in range(10)} | {"S3": (0, 6100), "S9": (9000, -6400)}
    arguments = places(d=(0, 0)), places(**spots)
    with pytest.raises(InputError, match=r"Sites: S9 \(6.4 km\), S3 \(6.1 km\)\..*max_snap to 7"):
        distance_matrix(*arguments, roads=street())
    table = distance_matrix(*arguments, roads=street(), max_snap=7)
    assert table.loc["d", "S3"] == pytest.approx(6.1, abs=METRE)
    with pytest.raises(InputError, match="S9"):  # also once the table is in the cache
        distance_matrix(*arguments, roads=street())


def test_a_place_on_the_other_side_of_the_earth_is_named():
    far = gpd.GeoDataFrame({"id": ["far"]}, geometry=[shapely.Point(-177.7, -48.8)], crs=4326)
    with pytest.raises(InputError, match=r"far \(\d{5}\.\d km\).*not swapped"):
        distance_matrix(places(d=(0, 0)), far, roads=street())


def test_a_place_by_a_cut_off_road_joins_the_main_network(router):
    nodes = {"A": (0, 0), "B": (10_000, 0), "C": (2000, 3000), "D": (2500, 3000)}
    arguments = places(a=(0, 0)), places(hamlet=(2000, 3010))
    roads = graph(nodes, ["A-B", "C-D"])
    with pytest.warns(DataWarning, match=r"cut off.*hamlet \(3.0 km\)"):
        table = distance_matrix(*arguments, roads=roads)
    assert table.loc["a", "hamlet"] == pytest.approx(5.01, abs=METRE)
    with pytest.raises(InputError, match=r"hamlet \(3.0 km\).*cut off"):
        distance_matrix(*arguments, roads=roads, max_snap=2)


def test_the_main_network_is_the_longest_part_and_pieces_are_reported():
    nodes = {"A": (0, 0), "B": (4000, 0), "C": (0, 900), "D": (500, 900), "E": (2000, 900)}
    roads = graph(nodes, ["A-B", "C-D", "D-E"])
    with pytest.warns(DataWarning, match="in pieces.*66%"):
        table = distance_matrix(places(a=(0, 0)), places(b=(4000, 0)), roads=roads)
    assert table.loc["a", "b"] == pytest.approx(4, abs=METRE)


def test_a_network_that_cannot_be_left_again_is_refused():
    with pytest.raises(InputError, match="both enter and leave"):
        distance_matrix(places(**TRIANGLE), places(**TRIANGLE), roads=graph(TRIANGLE, ["AB", "BC"]))


def test_the_nearest_edge_is_measured_in_metres_not_degrees():
    # In degrees, 400 m east is further than 500 m north at this latitude.
    roads = layer([[(400, -1000), (400, 500)], [(400, 500), (-1000, 500)]])
    table = distance_matrix(places(p=(0, 0)), places(q=(400, -1000)), roads=roads.to_crs(4326))
    assert table.loc["p", "q"] == pytest.approx(1.4, abs=METRE)


def test_mixed_crs_give_the_same_matrix_within_a_metre(router):
    roads = layer([[(0, 0), (3000, 200), (6000, 0)], [(3000, 200), (3100, 4000)]])
    demand = places(a=(100, 250), b=(2800, 3000), c=(5000, -700))
    sites = demand.set_geometry(demand.buffer(50))
    same = distance_matrix(demand, sites, roads=roads)
    mixed = distance_matrix(demand.to_crs(2154), sites.to_crs(4326), roads=roads.to_crs(32631))
    assert mixed.to_numpy() == pytest.approx(same.to_numpy(), abs=METRE)
    assert not np.diag(mixed).any()


@pytest.mark.parametrize("which", ["demand", "sites", "roads"])
@pytest.mark.parametrize(
    ("true", "declared", "fault"),
    [(2154, None, "no coordinate"), (2154, 4326, "cannot hold"), (4326, 2154, "cannot hold")],
)
def test_a_missing_or_impossible_crs_is_explained(which, true, declared, fault):
    given = {"demand": places(a=(0, 0)), "sites": places(b=(9, 0))}
    given["roads"] = layer([[(0, 0), (1000, 0)]])
    given[which] = given[which].to_crs(true).set_crs(declared, allow_override=True)
    with pytest.raises(InputError, match=f"{fault}.*Declare the right one"):
        distance_matrix(**given)


def test_a_crescent_is_routed_from_a_point_inside_it():
    ring = shapely.Point(5000, 0).buffer(1000).difference(shapely.Point(5000, 0).buffer(900))
    crescent = ring.difference(shapely.box(5800, -300, 6100, 300))
    sites = gpd.GeoDataFrame({"id": ["c"]}, geometry=[crescent], crs=LOCAL)
    table = distance_matrix(places(centre=(5000, 0)), sites, roads="straight")
    assert 0.89 < table.loc["centre", "c"] < 1


def test_an_implausible_detour_is_named():
    bend = shapely.LineString([(0, 0), (0, 5000), (500, 5000), (500, 0)])
    nodes = {"A": (0, 0), "B": (500, 0)}
    roads = graph(nodes, [("A-B", {"geometry": bend})])
    with pytest.warns(DataWarning, match="2 of 4 trips.*A to B: 10.5 km for 0.500 km"):
        table = distance_matrix(places(**nodes), places(**nodes), roads=roads)
    assert "10,5 km pour 0,500 km" in str(Provenance.of(table).french)


def test_time_takes_the_quickest_route_and_counts_the_legs(router):
    edges = [("A-B", {"maxspeed": "10"}), ("A-C", {"maxspeed": "60"}), ("C-B", {"maxspeed": "60"})]
    arguments = places(a=(-500, 0)), places(b=(1000, 0))
    table = distance_matrix(*arguments, roads=graph(TRIANGLE, edges), metric="time", speed=30)
    assert table.loc["a", "b"] == pytest.approx(1 + 2, abs=1e-3)
    assert table.attrs["unit"] == "min"


def test_a_network_without_speeds_gets_one_stated_speed():
    arguments = places(a=(0, 0)), places(b=(10_000, 0))
    with pytest.warns(DataWarning, match="100% of the roads.*40 km/h"):
        assert distance_matrix(*arguments, roads=street(), metric="time").iloc[
            0, 0
        ] == pytest.approx(15)
    chosen = distance_matrix(*arguments, roads=street(), metric="time", speed=60)
    assert chosen.iloc[0, 0] == pytest.approx(10)
    assert "60 km/h" in Provenance.of(chosen).notes[0]


def test_straight_lines_are_geodesics():
    ends = gpd.GeoDataFrame({"id": [1, 2]}, geometry=shapely.points([(0, 0), (1, 0)]), crs=4326)
    degree = 6378.137 * np.pi / 180
    assert distance_matrix(ends, ends, roads="straight").loc[1].tolist() == pytest.approx(
        [0, degree]
    )
    with pytest.warns(DataWarning, match="40 km/h"):
        timed = distance_matrix(ends[:1], ends[1:], roads="straight", metric="time")
    assert timed.loc[1, 2] == pytest.approx(degree * 1.5)


def test_rows_keep_their_order_and_the_frames_are_untouched(router):
    demand = places(z=(3000, 0), a=(1000, 0), twin=(3000, 0)).set_axis([7, 2, 5])
    sites = places(y=(9000, 0), b=(0, 0))
    before = demand.copy()
    table = distance_matrix(demand, sites, roads=street())
    assert (table.index.tolist(), table.columns.tolist()) == (["z", "a", "twin"], ["y", "b"])
    assert table.to_numpy() == pytest.approx(np.array([[6, 3], [8, 1], [6, 3]]), abs=METRE)
    assert_geodataframe_equal(demand, before)
    assert demand.attrs == {}


def test_the_record_holds_what_is_needed_to_route_again(tmp_path):
    path = tmp_path / "roads.gpkg"
    layer([[(0, 0), (1000, 0)]]).to_crs(2154).to_file(path)
    arguments = places(a=(0, 0)), places(b=(1000, 0))
    table = distance_matrix(*arguments, roads=path, metric="time", max_snap=2, speed=30)
    record = Provenance.of(table)
    assert record.inputs == [{"role": "roads", "path": str(path), "sha256": checksum(path)}]
    assert record.options == {
        "roads": str(path),
        "metric": "time",
        "max_snap": 2,
        "speed": 30,
        "main_roads": False,
        "ferries": False,
    }
    assert distance_matrix(*arguments, **record.options).equals(table)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"metric": "tme"}, "Did you mean 'time'"),
        ({"max_snap": 0}, "max_snap must"),
        ({"max_snap": float("nan")}, "max_snap must"),
        ({"speed": "fast"}, "speed must"),
        ({"ferries": "no"}, "ferries must"),
        ({"roads": "strait"}, 'no file .strait.*"straight"'),
        ({"roads": ""}, "no file"),
        ({"roads": None}, "not NoneType"),
    ],
)
def test_wrong_options_are_named(option, message):
    with pytest.raises(InputError, match=message):
        distance_matrix(places(a=(0, 0)), places(b=(0, 0)), **{"roads": street(), **option})


def test_a_small_job_loads_neither_numba_nor_osmnx():
    code = (
        "import sys; from nhlp_geo.roads import distance_matrix; from tests.roads.drawing import *;"
        "distance_matrix(places(a=(0, 0)), places(b=(9, 0)), roads=street());"
        "print([name for name in ('numba', 'osmnx', 'osmium') if name in sys.modules])"
    )
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, cwd=root)
    assert run.stdout.strip() == b"[]"


@pytest.mark.parametrize(("degrees", "metres"), [(0.3, 1e-5), (4, 0.05), (80, 0.05)])
@pytest.mark.parametrize("latitude", [-9, 4, 47])
def test_straight_lines_match_pyproj_near_and_far(degrees, metres, latitude):
    lonlat = np.random.default_rng(0).uniform(-degrees, degrees, (150, 2)) / (1, 2) + (2, latitude)
    lonlat[100:] = lonlat[:50]
    ends = gpd.GeoDataFrame({"id": range(150)}, geometry=gpd.points_from_xy(*lonlat.T), crs=4326)
    start, end = np.broadcast_arrays(lonlat[:, None], lonlat[::-1])
    exact = Geod(ellps="WGS84").inv(*start.transpose(2, 0, 1), *end.transpose(2, 0, 1))[2]
    with warnings.catch_warnings(action="ignore"):
        table = distance_matrix(ends, ends[::-1], roads="straight")
    assert np.abs(1000 * table.to_numpy() - exact).max() < metres
