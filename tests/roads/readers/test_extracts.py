"""Regional extracts in place of the public Overpass server. Both are played on loopback."""

import hashlib
import json

import osmium
import osmnx as ox
import pytest
import shapely

from nhlp_geo.errors import DownloadError
from nhlp_geo.inputs.download import overpass
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import osm_elements, osm_xml, overpass_json, places
from tests.roads.readers.overpass_server import OverpassServer, reply

NODES = {1: (-40_000, 0), 2: (-1000, 0), 3: (1000, 0), 4: (40_000, 0)}
ELEMENTS = osm_elements(NODES, [((k, k + 1), {"highway": "primary"}) for k in (1, 2, 3)])
# Each region's parent, its bounds, and its elements. The border is the meridian of x = 0.
REGIONS = {
    "country": (None, (1, 48, 4, 50), ()),
    "west": ("country", (1, 48, 2.31, 49.5), (0, 1, 2, 4, 5)),
    "east": ("country", (2.29, 48, 4, 49.5), (1, 2, 3, 5, 6)),
    "north": ("country", (1, 49.5, 4, 50), ()),
    "mountains": (None, (0, 47, 5, 51), ()),
}
ACROSS = places(a=NODES[1], b=NODES[4])


@pytest.fixture
def site(tmp_path, monkeypatch):
    with OverpassServer(reply(overpass_json(ELEMENTS))) as server:
        monkeypatch.setattr(overpass, "PUBLIC", server.url)
        monkeypatch.setattr(ox.settings, "overpass_url", server.url)
        monkeypatch.delenv("NHLP_GEO_OVERPASS_URL")
        monkeypatch.setenv("NHLP_GEO_URL_ROADS", f"{server.url}/index.json")
        features = []
        for name, (parent, bounds, held) in REGIONS.items():
            path, xml = tmp_path / f"{name}.osm.pbf", osm_xml([ELEMENTS[k] for k in held])
            with osmium.SimpleWriter(str(path)) as writer:
                osmium.apply(osmium.io.FileBuffer(xml, "osm"), writer)
            server.files[f"/api/{path.name}"] = body = path.read_bytes()
            listed = f"{hashlib.md5(body).hexdigest()}  {path.name}\n"
            server.files[f"/api/{path.name}.md5"] = listed.encode()
            about = {"id": name, "parent": parent, "urls": {"pbf": f"{server.url}/{path.name}"}}
            features.append(
                {"properties": about, "geometry": shapely.box(*bounds).__geo_interface__}
            )
        server.files["/api/index.json"] = json.dumps({"features": features}).encode()
        yield server


def extracts(site):
    return [path[5:-8] for path in site.got if path.endswith(".pbf")]


def test_a_large_area_comes_from_its_regions_once_and_says_so(site):
    for _ in range(2):
        table = distance_matrix(ACROSS, ACROSS)
        assert table.loc["a", "b"] == pytest.approx(80, rel=0.004)
        record = Provenance.of(table)
        assert any("east.osm.pbf, west.osm.pbf" in note for note in record.notes)
        assert (record.credits, record.options["roads"]) == (["OpenStreetMap"], "download")
    assert (extracts(site), len(site.got), site.questions) == (["east", "west"], 5, [])


def test_a_region_that_only_the_margin_touches_is_not_taken(site):
    ends = places(a=NODES[1], b=NODES[2])
    assert distance_matrix(ends, ends).loc["a", "b"] == pytest.approx(39, rel=0.004)
    assert extracts(site) == ["west"]


@pytest.mark.parametrize("why", ["small", "main roads", "named", "set in OSMnx"])
def test_overpass_stays_in_use(site, why, monkeypatch):
    ends = places(a=NODES[2], b=NODES[3]) if why == "small" else ACROSS
    if why == "set in OSMnx":
        monkeypatch.setattr(ox.settings, "overpass_url", f"{site.url}/mine")
    url = site.url if why == "named" else None
    distance_matrix(ends, ends, main_roads=why == "main roads", overpass_url=url)
    assert (len(site.questions), site.got) == (1, [])


@pytest.mark.parametrize("path", ["index.json", "east.osm.pbf", "east.osm.pbf.md5"])
def test_a_wrong_file_is_not_kept(site, path, cache):
    site.files[f"/api/{path}"] = b"<html>Sign in</html>"
    with pytest.raises(DownloadError, match=r"not the expected file.*by hand"):
        distance_matrix(ACROSS, ACROSS)
    assert not list(cache.rglob(path))


def test_an_extract_damaged_in_the_cache_is_downloaded_again(site, cache):
    distance_matrix(ACROSS, ACROSS)
    next(cache.rglob("west.osm.pbf")).write_bytes(b"cut")
    distance_matrix(ACROSS, ACROSS)
    assert extracts(site) == ["east", "west", "west"]
