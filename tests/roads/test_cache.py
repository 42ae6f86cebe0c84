"""The cache saves work, and never changes or stops a run."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nhlp_geo.errors import DataWarning
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads import cache as entries
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import layer, places

ENDS = places(a=(0, 0), b=(1000, 0))


@pytest.fixture
def roads(tmp_path):
    layer([[(0, 0), (2000, 0)]]).to_crs(2154).to_file(tmp_path / "roads.geojson")
    return tmp_path / "roads.geojson"


def run(roads, ends=ENDS, **options):
    """Return the trip, and the first word of each step that was taken."""
    heard = []
    table = distance_matrix(ends, ends, roads=roads, progress=heard.append, **options)
    return round(table.iloc[0, 1], 3), {report.message.split()[0] for report in heard}


def test_what_is_reused_follows_content_and_options(roads, router):
    assert run(roads)[1] >= {"Reading", "Routing"}
    moved = roads.rename(roads.with_name("moved.geojson"))
    assert run(moved) == (1, {"Distances"})
    trip, steps = run(moved, places(a=(0, 0), c=(1500, 0)))
    assert (trip, "Routing" in steps, "Reading" in steps) == (1.5, True, False)
    assert run(moved, metric="time", speed=30)[0] == 2
    assert run(moved, metric="time", speed=60)[0] == 1


def test_a_changed_file_is_read_again_even_with_the_same_date(roads):
    run(roads)
    date = roads.stat().st_mtime_ns
    layer([[(0, 0), (0, 500), (1000, 500), (1000, 0)]]).to_crs(2154).to_file(roads)
    os.utime(roads, ns=(date, date))
    assert run(roads)[0] == 2


def test_a_cached_run_warns_like_the_first(roads):
    records = []
    for _ in range(2):
        with pytest.warns(DataWarning, match="40 km/h"):
            records.append(Provenance.of(distance_matrix(ENDS, ENDS, roads=roads, metric="time")))
    assert records[0] == records[1]


@pytest.mark.parametrize("spoil", [lambda b: b"", lambda b: b[:-30], lambda b: b[::-1]])
def test_damaged_entries_are_rebuilt(roads, cache, router, spoil):
    run(roads)
    for path in cache.rglob("*.npz"):
        path.write_bytes(spoil(path.read_bytes()))
    trip, steps = run(roads)
    assert (trip, "Reading" in steps) == (1, True)
    assert run(roads) == (1, {"Distances"})


def test_no_changed_byte_gives_other_numbers(cache):
    entries.store("matrix", "key", {"trips": np.arange(4.0)})
    (path,) = cache.rglob("*.npz")
    whole, refused = path.read_bytes(), 0
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ (1 << at % 8)]) + whole[at + 1 :])
        entry = entries.load("matrix", "key")
        refused += entry is None
        assert entry is None or entry["trips"].tolist() == [0, 1, 2, 3]
    assert refused > len(whole) / 2


def test_an_entry_under_another_name_or_with_a_pickle_is_ignored(cache):
    entries.store("matrix", "one", {"trips": np.arange(4.0)})
    (path,) = cache.rglob("*.npz")
    path.rename(path.with_name("matrix-two.npz"))
    assert entries.load("matrix", "two") is None
    entries.store("matrix", "three", {"trips": np.array([{}])})
    assert entries.load("matrix", "three") is None


def test_an_outdated_entry_is_rebuilt(roads, monkeypatch):
    run(roads)
    monkeypatch.setattr(entries, "FORMAT_VERSION", entries.FORMAT_VERSION + 1)
    assert "Reading" in run(roads)[1]


def test_a_cache_that_cannot_be_written_stops_nothing(roads, cache, router):
    (cache / "roads").write_text("A file in place of the folder stops even an administrator.")
    for _ in range(2):
        trip, steps = run(roads)
        assert (trip, "Reading" in steps) == (1, True)


def test_runs_that_share_a_cache_never_see_half_an_entry(cache):
    def rewrite(number):
        entries.store("matrix", "key", {"trips": np.full(100_000, number)})
        return entries.load("matrix", "key")["trips"]

    with ThreadPoolExecutor(4) as pool:
        assert all(np.ptp(trips) == 0 for trips in pool.map(rewrite, range(40)))
    assert [path.name for path in (cache / "roads").iterdir()] == ["matrix-key.npz"]


def test_the_longest_unused_entries_and_old_scratch_files_go(cache, monkeypatch):
    monkeypatch.setattr(entries, "_MOST_BYTES", 20_000)
    folder, arrays = cache / "roads", {"trips": np.zeros(1000)}
    for date, key in enumerate(["used", "unused"]):
        entries.store("matrix", key, arrays)
        os.utime(folder / f"matrix-{key}.npz", (date, date))
    for name in (".part-killed.npz", ".part-running.npz"):
        (folder / name).touch()
    os.utime(folder / ".part-killed.npz", (0, 0))
    entries.load("matrix", "used")
    entries.store("matrix", "new", arrays)
    left = sorted(path.stem for path in folder.iterdir())
    assert left == [".part-running", "matrix-new", "matrix-used"]
