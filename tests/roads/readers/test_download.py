"""Downloads, with OSMnx's settings, from a server on loopback."""

import copy
import json
import re
import socket
import time
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import osmnx as ox
import pytest
import shapely
from numpy.testing import assert_allclose

from nhlp_geo.errors import DownloadError, InputError
from nhlp_geo.inputs.download import overpass
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import distance_matrix, route_lines
from nhlp_geo.roads.readers import download
from tests.roads.drawing import LOCAL, osm_elements, overpass_json, places
from tests.roads.readers.overpass_server import (
    OverpassServer,
    Reply,
    busy,
    cut_off,
    redirect,
    reply,
    status_page,
)

ROAD = {"highway": "primary"}
BODY = overpass_json(osm_elements({1: (0, 0), 2: (0, 1000)}, [((1, 2), ROAD)]))
ENDS = places(a=(0, 0), b=(0, 1000))


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """List the seconds waited, without waiting."""
    slept = []
    wait = overpass.Overpass._wait

    def sleep(seconds):
        slept[-1] += seconds

    def counted(*arguments):
        slept.append(0)
        try:
            wait(*arguments)
        finally:
            slept[:] = filter(None, slept)

    monkeypatch.setattr(overpass, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(overpass.Overpass, "_wait", counted)
    return slept


def trip(server, ends=ENDS, **options):
    return round(distance_matrix(ends, ends, overpass_url=server.url, **options).iloc[0, 1], 2)


def asked_tiles(server):
    tiles = [re.search(r'poly:"([^"]+)"', query)[1] for _, query, _ in server.questions]
    rings = [np.array(tile.split(), float).reshape(-1, 2)[:, ::-1] for tile in tiles]
    return gpd.GeoSeries(map(shapely.Polygon, rings), crs=4326).to_crs(LOCAL)


def asked_area(server):
    return asked_tiles(server).buffer(5).union_all()


@pytest.mark.filterwarnings("ignore:.*(long detour|cut off|in pieces)")
@pytest.mark.parametrize("name", ["cergy", "seine-et-marne-north-east"])
def test_a_real_reply_gives_the_matrix_of_its_file_and_is_asked_for_once(shared, name):
    path = shared / f"data/roads/{name}.overpass.json"
    nodes = [(e["lon"], e["lat"]) for e in json.loads(path.read_bytes())["elements"] if "lon" in e]
    middle = np.argsort(np.linalg.norm(nodes - np.median(nodes, axis=0), axis=1))[:3000:300]
    ends = gpd.GeoDataFrame({"id": middle}, geometry=shapely.points(nodes)[middle], crs=4326)
    with OverpassServer(reply(path.read_bytes())) as server:
        table = distance_matrix(ends, ends, overpass_url=server.url)
        asked = len(server.questions)
        lines = route_lines(ends[::-1], ends, [(0, 1)], **Provenance.of(table).options)
        distance_matrix(ends, ends, overpass_url=server.url, metric="time")
    assert len(server.questions) == asked
    assert_allclose(table, distance_matrix(ends, ends, roads=path), atol=1e-9)
    assert lines.to_crs(2154).length[0] == pytest.approx(1000 * table.iloc[-1, 1], rel=0.004)


def test_the_question_covers_the_places_with_a_margin(monkeypatch):
    monkeypatch.setattr(ox.settings, "overpass_memory", 123_456)
    with OverpassServer(reply(BODY)) as server:
        monkeypatch.setenv("NHLP_GEO_OVERPASS_URL", f"{server.url}/interpreter")
        table = distance_matrix(ENDS, ENDS)
    ((path, query, headers),) = server.questions
    assert path == "/api/interpreter"
    assert query.startswith("[out:json][timeout:180][maxsize:123456];")
    assert "residential" in query
    assert "ferry" not in query
    assert headers["User-Agent"].startswith("nhlp-geo/")
    assert "OSMnx" not in str(headers)
    assert asked_area(server).contains(ENDS.buffer(4500).union_all())
    assert "overpass_url" not in Provenance.of(table).options


def test_a_wide_area_comes_in_tiles_and_a_failed_run_resumes():
    nodes = {1: (0, 0), 2: (0, 80_000), 3: (70_000, 0)}
    north, east = (overpass_json(osm_elements(nodes, [((1, k), ROAD)])) for k in (2, 3))
    east = east.replace(b'"way", "id": 1', b'"way", "id": 2')
    ends = places(north=nodes[2], east=nodes[3], corner=nodes[1])
    with OverpassServer(reply(north), Reply(status=502), reply(east)) as server:
        with pytest.raises(DownloadError):
            trip(server, ends, main_roads=True, ferries=True)
        assert trip(server, ends, main_roads=True, ferries=True) == pytest.approx(150, rel=0.004)
    first, failed, again, *_ = queries = [query for _, query, _ in server.questions]
    assert (failed, queries.count(first)) == (again, 1)
    assert "residential" not in first
    assert "ferry" in first
    assert asked_area(server).contains(ends.union_all().convex_hull)


def test_tiles_are_small_enough_and_cover_the_area_once(monkeypatch):
    corners = places(a=(0, 0), b=(0, 1000), c=(4000, 0))
    with OverpassServer(reply(BODY)) as whole:
        trip(whole, corners)
    monkeypatch.setattr(ox.settings, "max_query_area_size", 4000**2)
    with OverpassServer(reply(BODY)) as server:
        trip(server, corners)
    (area,), tiles = asked_tiles(whole), asked_tiles(server)
    assert tiles.area.max() <= 4000**2
    assert tiles.area.sum() == pytest.approx(area.area, rel=1e-3)
    assert tiles.buffer(5).union_all().contains(area)


def test_some_roads_and_a_remark_fail_and_nothing_is_cached(cache):
    half = json.loads(BODY)
    half["remark"] = "runtime error: Query timed out"
    with (
        OverpassServer(reply(json.dumps(half).encode())) as server,
        pytest.raises(DownloadError, match=r"part of its reply.*timed out"),
    ):
        trip(server)
    assert len(server.questions) == 3
    assert not list(cache.rglob("*.*"))


@pytest.mark.parametrize("said", ["Query timed out", "Query run out of memory"])
def test_a_tile_that_is_too_heavy_is_split_and_never_asked_for_again(said):
    heavy = reply(overpass_json([], remark=f"runtime error: {said}"))
    with OverpassServer(heavy, reply(BODY)) as server:
        assert trip(server) == trip(server) == 1
    whole, *quarters = asked_tiles(server)
    assert len(quarters) == 4
    assert shapely.union_all(quarters).symmetric_difference(whole).area < 1e-3 * whole.area


def test_a_wait_can_be_cancelled(waits):
    def cancel(report):
        if "waiting" in report.message and report.fraction >= 0.1:
            raise KeyboardInterrupt

    with OverpassServer(busy(429)) as server, pytest.raises(KeyboardInterrupt):
        trip(server, progress=cancel)
    assert (waits, len(server.questions)) == ([3], 1)


def test_429_then_504_then_200_succeeds_and_shows_the_waits(waits):
    heard = []
    with OverpassServer(busy(429, 7), busy(504, None), reply(BODY)) as server:
        assert trip(server, progress=heard.append) == 1
    assert waits == [30, 10]
    assert [(r.stage, r.message) for r in heard if "waiting" in r.message and not r.fraction] == [
        ("download", "127.0.0.1 is busy (HTTP 429); waiting 30 s"),
        ("download", "127.0.0.1 is busy (HTTP 504); waiting 10 s"),
    ]


@pytest.mark.parametrize(("retry_after", "tries"), [(None, 6), (0, 6), (200, 2), (86_400, 1)])
def test_504_for_ever_stops_and_suggests_an_extract(waits, retry_after, tries):
    with (
        OverpassServer(busy(504, retry_after)) as server,
        pytest.raises(DownloadError, match=r"HTTP 504.*local extract"),
    ):
        trip(server)
    assert len(server.questions) == tries
    assert sum(waits) <= 300


SOON = "Slot available after: 2026-01-01T00:00:12Z, in 12 seconds.\n"


def test_the_usual_waits_double_up_to_a_minute_and_start_again_for_each_tile(waits, monkeypatch):
    monkeypatch.setattr(ox.settings, "max_query_area_size", 10_500**2 / 2)
    five = [busy(503, None)] * 5
    with OverpassServer(*[*five, reply(BODY)] * 4) as server:
        assert trip(server) == 1
    assert waits == [5, 10, 20, 40, 60] * 4


def test_redirects_do_not_renew_the_time_allowed_for_waiting(waits):
    with (
        OverpassServer(*[busy(429, 120), redirect(307)] * 5) as server,
        pytest.raises(DownloadError, match="HTTP 429"),
    ):
        trip(server)
    assert waits == [120, 120]


def test_a_busy_server_is_asked_again_when_its_status_page_says(waits):
    with (
        OverpassServer(busy(429, None), statuses=[status_page(SOON)]) as server,
        pytest.raises(DownloadError, match=r"HTTP 429.*local extract"),
    ):
        trip(server)
    assert waits == [12, 30, 12, 30, 12, 30, 12, 40, 12, 60, 12]


def test_a_slot_too_far_off_stops_before_asking(waits):
    late = status_page(SOON.replace("in 12", "in 301"))
    with (
        OverpassServer(reply(BODY), statuses=[late]) as server,
        pytest.raises(DownloadError, match=r"no free slot.*local extract"),
    ):
        trip(server)
    assert (server.questions, waits) == ([], [])


@pytest.mark.parametrize(
    ("statuses", "expected"),
    [
        ([status_page(SOON), status_page()], [12]),
        ([status_page("1 slots available now.\n" + SOON)], []),
        ([status_page("", limit=0)], []),
        (["<html>Not found</html>"], []),
    ],
)
def test_the_status_page_says_how_long_to_wait(waits, statuses, expected):
    with OverpassServer(reply(BODY), statuses=statuses) as server:
        assert trip(server) == 1
    assert waits == expected


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Reply(b"<html>Bad gateway</html>", 502), "HTTP 502"),
        (cut_off(BODY), "broke off"),
        (reply(BODY[:-20]), "cut off"),
        (Reply(b"<html>Sign in to the Wi-Fi</html>"), "not JSON"),
        (reply(b"[]"), "no map data"),
        (redirect(302), "in a circle"),
    ],
)
def test_a_bad_reply_is_a_clear_error_and_leaves_no_file(answer, message, cache):
    with OverpassServer(answer) as server, pytest.raises(DownloadError, match=message):
        trip(server)
    assert not list(cache.rglob("*.*"))


def test_an_area_without_roads_is_not_remembered():
    with OverpassServer(reply(overpass_json([])), reply(BODY)) as server:
        with pytest.raises(InputError, match="no road"):
            trip(server)
        assert trip(server) == 1


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_followed_with_the_question(status):
    with OverpassServer(redirect(status), reply(BODY)) as server:
        assert trip(server) == 1
    (_, query, _), (path, repeated, _) = server.questions
    assert (path, repeated) == ("/moved/interpreter", query)


def test_a_download_leaves_the_process_as_it_was(tmp_path, monkeypatch):
    def settings():
        return {name: getattr(ox.settings, name) for name in ox.settings.__annotations__}

    looked_up, real = set(), socket.getaddrinfo

    def spy(host, *others, **named):
        looked_up.add(host)
        assert host == "127.0.0.1"
        return real(host, *others, **named)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket, "getaddrinfo", spy)
    before = copy.deepcopy(settings())
    with OverpassServer(Reply(status=502), reply(BODY)) as server:
        with pytest.raises(DownloadError):
            trip(server)
        assert trip(server) == 1
    assert settings() == before
    assert socket.getaddrinfo is spy
    assert looked_up == {"127.0.0.1"}
    assert not list(tmp_path.iterdir())


def test_an_unknown_host_is_not_sought_by_dns_over_https(monkeypatch):
    looked_up = set()

    def no_such_host(host, *others, **named):
        looked_up.add(host)
        raise socket.gaierror

    with OverpassServer(reply(BODY)) as server:
        monkeypatch.setattr(socket, "getaddrinfo", no_such_host)
        monkeypatch.setattr(socket, "gethostbyname", no_such_host)
        with pytest.raises(DownloadError, match="could not be reached"):
            trip(server)
    assert looked_up == {"127.0.0.1"}


def test_a_password_is_sent_but_not_recorded():
    with OverpassServer(reply(BODY)) as server:
        table = distance_matrix(ENDS, ENDS, overpass_url=server.url.replace("//", "//me:secret@"))
    assert "Authorization" in server.questions[0][2]
    assert Provenance.of(table).options["overpass_url"] == server.url
    assert "secret" not in repr(table.attrs)


def test_an_old_download_is_renewed(monkeypatch):
    with OverpassServer(reply(BODY)) as server:
        trip(server)
        later = time.time() + (download.FRESH_DAYS + 1) * 86_400
        monkeypatch.setattr(download, "time", SimpleNamespace(time=lambda: later))
        trip(server)
    assert len(server.questions) == 2


def test_a_wrong_address_or_a_huge_area_is_refused_before_asking():
    with pytest.raises(InputError, match="must be a web address"):
        distance_matrix(ENDS, ENDS, overpass_url="overpass")
    wide = places(a=(0, 0), b=(400_000, 0), c=(0, 400_000))
    with OverpassServer(reply(BODY)) as server, pytest.raises(InputError, match=r"km².*extract"):
        trip(server, wide)
    assert not server.questions


def test_the_margin_grows_with_the_longest_leg_allowed():
    with OverpassServer(reply(BODY)) as server:
        trip(server, max_snap=12)
    assert asked_area(server).contains(ENDS.buffer(11_000).union_all())
