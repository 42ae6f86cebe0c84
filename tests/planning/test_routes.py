import geopandas as gpd
import pytest
from shapely import LineString

import nhlp_geo as ng

X, Y = 650_000, 6_860_000
BEND = LineString([(X, Y), (X + 3000, Y), (X + 3000, Y + 4000)])


@pytest.fixture
def layers():
    def at(end, **columns):
        return gpd.GeoDataFrame(columns, geometry=[BEND.boundary.geoms[end]], crs=2154)

    demand = at(0, id=["home"], demand=[5], purchasing_power=[3000])
    return demand, at(1, id=["plot"], price=[3000], cost=[1])


def test_flows_follow_the_network_that_gave_the_distances(layers, tmp_path):
    gpd.GeoDataFrame(geometry=[BEND], crs=2154).to_file(tmp_path / "roads.gpkg")
    distances = ng.distance_matrix(*layers, roads=tmp_path / "roads.gpkg")
    plan = ng.locate(*layers, distances=distances, max_sites=1)
    assert plan.along_roads().flows.length[0] == pytest.approx(7000, abs=1)
    assert plan.flows.length[0] == pytest.approx(5000)


def test_a_network_held_in_memory_must_be_named_again(layers):
    roads = gpd.GeoDataFrame(geometry=[BEND], crs=2154)
    plan = ng.locate(*layers, distances=ng.distance_matrix(*layers, roads=roads), max_sites=1)
    with pytest.raises(ng.InputError, match="which network"):
        plan.along_roads()
    assert plan.along_roads(roads).flows.length[0] == pytest.approx(7000, abs=1)
