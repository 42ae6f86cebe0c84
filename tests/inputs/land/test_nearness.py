import json

import geopandas as gpd
import osmium
import pytest
import shapely
from pyproj import Geod

from nhlp_geo import DataWarning, DownloadError, InputError, add_nearness, read_sites
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import SOUTH, WEST, notes, points, squares, write
from tests.roads.readers.overpass_server import OverpassServer, Reply, reply

SITES = gpd.GeoDataFrame({"id": ["a", "b"]}, geometry=shapely.points([2, 2.1], 49), crs=4326)
NODES = {1: (2, 49.01), 2: (2.1, 49), 3: (2.09, 49.02), 4: (2.11, 49.02), 5: (2.1, 49.03)}
TAGS = {1: {"railway": "station", "name": "A & <B>"}, 2: {"railway": "signal"}}
OUTLINE = [3, 4, 5, 3]
#: Due north, to a node and to the edge of an outline.
KM = [Geod(ellps="WGS84").inv(2, 49, 2, lat)[2] / 1000 for lat in (49.01, 49.02)]
REPLY = json.dumps(
    {
        "elements": [
            *(
                {"type": "node", "id": i, "lon": x, "lat": y, "tags": TAGS.get(i, {})}
                for i, (x, y) in NODES.items()
            ),
            {"type": "way", "id": 9, "nodes": OUTLINE, "tags": {"railway": "halt"}},
        ]
    }
).encode()


def write_extract(path):
    with osmium.SimpleWriter(str(path)) as writer:
        for i, lonlat in NODES.items():
            writer.add_node(osmium.osm.mutable.Node(id=i, location=lonlat, tags=TAGS.get(i, {})))
        writer.add_way(osmium.osm.mutable.Way(id=9, nodes=OUTLINE, tags={"railway": "halt"}))
        writer.add_way(osmium.osm.mutable.Way(id=10, nodes=OUTLINE))
        writer.add_way(osmium.osm.mutable.Way(id=11, nodes=[2, 99], tags={"leisure": "park"}))
        park = {"type": "multipolygon", "leisure": "park"}
        writer.add_relation(
            osmium.osm.mutable.Relation(id=1, members=[("w", 10, "outer")], tags=park)
        )
    return path


def test_the_nearest_of_a_layer_in_another_crs(tmp_path):
    park = shapely.box(WEST + 1400, SOUTH, WEST + 2000, SOUTH + 900)
    layer = gpd.GeoSeries([shapely.Point(WEST + 200, SOUTH + 100), park], crs=2154)
    layer.to_crs(4326).to_file(path := tmp_path / "parks.gpkg")
    points(id=list("abc"), price=4000).to_file(tmp_path / "sites.gpkg")
    given = read_sites(tmp_path / "sites.gpkg")
    sites = add_nearness(add_nearness(given, path, name="park"), path, name="green")
    assert sites["park"].tolist() == [0.5, 0, 0.5]
    assert "park" not in given
    record = Provenance.of(sites)
    assert record.options["near"] == {"park": str(path), "green": str(path)}
    assert (record.inputs[-1]["role"], record.in_memory) == ("near", False)


def test_a_commune_is_measured_from_its_centre():
    communes = add_nearness(squares("92002", "92004"), points(id=["x"]), name="station")
    assert communes["station"].tolist() == [0, 1]


@pytest.mark.parametrize("name", ["région.osm", "region.osm.pbf"])
def test_tags_in_an_extract(tmp_path, name):
    path = write_extract(tmp_path / name)
    sites = add_nearness(SITES, path, name="rail", tags={"railway": ["station", "halt"]})
    assert sites["rail"].tolist() == pytest.approx(KM, abs=0.002)
    written = Provenance.of(sites).options["near"]["rail"]
    assert written == f"{path}|railway:station;halt"
    assert add_nearness(SITES, written, name="rail")["rail"].equals(sites["rail"])
    assert add_nearness(SITES, f"{path}|railway:*", name="rail")["rail"][1] == 0
    assert add_nearness(SITES, f"{path}|leisure:park", name="park")["park"][1] == sites["rail"][1]
    with pytest.raises(InputError, match="holds nothing tagged amenity:school"):
        add_nearness(SITES, f"{path}|amenity:school", name="school")
    with pytest.raises(InputError, match="needs tags"):
        add_nearness(SITES, path, name="rail")


def test_tags_are_downloaded_once():
    with OverpassServer(reply(REPLY)) as server:
        for tags in ({"railway": ["station", "halt"]}, "railway:station;halt"):
            sites = add_nearness(SITES, tags, name="rail", overpass_url=server.url)
            assert sites["rail"].tolist() == pytest.approx(KM, abs=0.002)
    ((_, question, _),) = server.questions
    assert 'nwr["railway"="halt"](48.8,1.7,49.2,2.4);' in question
    assert "downloaded from 127.0.0.1" in notes(sites)
    assert Provenance.of(sites).credits == ["OpenStreetMap"]


def test_a_failed_or_empty_download_is_not_kept():
    replies = (Reply(status=500), reply(b'{"elements": []}'), reply(REPLY))
    with OverpassServer(*replies) as server:
        how = {"name": "rail", "overpass_url": server.url}
        with pytest.raises(DownloadError, match=r"features could not be downloaded.*HTTP 500"):
            add_nearness(SITES, "railway:station", **how)
        with pytest.raises(InputError, match="nothing tagged"):
            add_nearness(SITES, "railway:station", **how)
        with pytest.raises(InputError, match="not an OpenStreetMap tag"):
            add_nearness(SITES, {"name": 'Le "Moulin"'}, **how)
        with pytest.raises(InputError, match="too much to ask"):
            add_nearness(
                SITES.set_geometry(shapely.points([0, 7], [44, 50]), crs=4326), "aa:b", **how
            )
        assert add_nearness(SITES, "railway:station", **how)["rail"][0] == pytest.approx(1.112)
    assert len(server.questions) == 3


def test_doubts_and_refusals(tmp_path):
    far = write(tmp_path / "gares.csv", "nom;latitude;longitude\nX;2,0;49,0\n")
    with pytest.warns(DataWarning, match="over 50 km from every place"):
        add_nearness(SITES, far, name="rail")
    with pytest.warns(DataWarning, match="there already"):
        add_nearness(SITES.assign(rail=1), SITES, name="rail")
    with pytest.raises(InputError, match="'price' cannot name"):
        add_nearness(SITES, SITES, name="price")
    with pytest.raises(InputError, match="is damaged"):
        add_nearness(SITES, f"{write(tmp_path / 'x.osm.pbf', 'text')}|railway:halt", name="rail")
