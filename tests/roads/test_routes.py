"""The drawn routes are the measured trips."""

import itertools
import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from nhlp_geo.errors import InputError
from nhlp_geo.roads import distance_matrix, route_lines
from tests.roads.drawing import layer, places, street

RING = layer(
    [[(0, 0), (500, 0), (1000, 0)], [(1000, 0), (1000, 800), (0, 800), (0, 0)]], oneway=[1, 1]
)


def test_routes_follow_one_way_streets_and_have_legs():
    both = places(p=(200, -50), q=(700, 30))
    forwards, round_the_block, nowhere = route_lines(
        both, both, [(0, 1), (1, 0), (1, 1)], roads=RING
    )
    assert_allclose(
        forwards.coords, [(200, -50), (200, 0), (500, 0), (700, 0), (700, 30)], atol=0.01
    )
    corners = [(1000, 0), (1000, 800), (0, 800), (0, 0)]
    assert_allclose(
        round_the_block.coords, [(700, 30), (700, 0), *corners, (200, 0), (200, -50)], atol=0.01
    )
    assert nowhere.length == 0


def test_places_that_face_each_other_are_joined_across_the_street():
    both = places(p=(300, -50), q=(300.2, 30))
    assert_allclose(route_lines(both, both, [(0, 1), (1, 0)], roads=RING).length, 80.2, atol=0.01)


@pytest.mark.filterwarnings("ignore:.*(long detour|cut off)")
@pytest.mark.parametrize(("sources", "targets"), [(25, 6), (6, 25)])
def test_lengths_equal_the_matrix_on_real_streets(shared, sources, targets):
    path = shared / "data/roads/cergy.overpass.json"
    nodes = [(e["lon"], e["lat"]) for e in json.loads(path.read_bytes())["elements"] if "lon" in e]
    rng = np.random.default_rng(0)
    spots = shapely.points(rng.choice(nodes, 25) + rng.normal(0, 0.0005, (25, 2)))
    frame = gpd.GeoDataFrame({"id": range(25)}, geometry=spots, crs=4326)
    demand, sites = frame[:sources], frame[:targets].to_crs(2154)
    pairs = rng.permutation(list(itertools.product(range(sources), range(targets))))
    lines = route_lines(demand, sites, pairs, roads=path)
    table = distance_matrix(demand, sites, roads=path).to_numpy()
    assert lines.crs == sites.crs
    assert_allclose(lines.length / 1000, table[*pairs.T], rtol=0.004)  # OSMnx's sphere
    ends = shapely.get_point(lines.to_numpy(), -1)
    assert shapely.distance(ends, sites.geometry.to_numpy()[pairs[:, 1]]).max() < 0.01


def test_straight_lines_and_no_pairs():
    both = places(p=(0, 0), q=(300, 400))
    assert route_lines(both, both, [(0, 1)], roads="straight").length[0] == pytest.approx(500)
    assert route_lines(both, both, [], roads=street()).empty


@pytest.mark.parametrize("pairs", [[(0, 2)], [(-1, 0)], [("p", "q")], [0, 1], [(0.5, 1)], 3])
def test_wrong_pairs_are_refused(pairs):
    both = places(p=(0, 0), q=(300, 400))
    with pytest.raises(InputError, match="pairs"):
        route_lines(both, both, pairs, roads=street())
