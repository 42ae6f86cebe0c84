import errno
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from nhlp_geo import InputError
from nhlp_geo.outputs.files.folder import check_folder, locked, replacing_results, whole_results

ROOT = Path(__file__).parents[3]


def write(folder, text, names=("a.txt", "b.txt"), kind="plan", inputs=(), then=None):
    files = [*names, "summary.json"]
    with replacing_results(folder, kind, files, inputs) as stage:
        for name in names:
            (stage / name).write_text(text, encoding="utf-8")
        summary = {"format_version": 1, "kind": kind, "files": files, "options": {}}
        (stage / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
        if then:
            raise then


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_results_are_replaced_and_other_files_stay(tmp_path):
    write(tmp_path, "old")
    (tmp_path / "notes.txt").write_bytes(b"mine")
    write(tmp_path, "new", names=["a.txt"])
    found = held(tmp_path)
    assert found.pop("summary.json")
    assert found == {"a.txt": b"new", "notes.txt": b"mine"}


def test_a_users_file_of_the_same_name_is_never_overwritten(tmp_path):
    (tmp_path / "a.txt").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"your own a\.txt"):
        write(tmp_path, "new")
    assert held(tmp_path) == {"a.txt": b"mine"}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"inputs": ["a.txt"]}, r"your own a\.txt"), ({"kind": "sweep"}, "results of a plan")],
)
def test_results_that_serve_another_purpose_stay(tmp_path, options, message):
    write(tmp_path, "old")
    before, inputs = held(tmp_path), [tmp_path / name for name in options.get("inputs", [])]
    with pytest.raises(InputError, match=message):
        write(tmp_path, "new", **options | {"inputs": inputs})
    assert held(tmp_path) == before


def test_a_full_disk_loses_nothing_and_leaves_nothing(tmp_path):
    write(tmp_path, "old")
    before = held(tmp_path)
    for folder in (tmp_path, tmp_path / "fresh"):
        with pytest.raises(InputError, match=r"No space left.*Earlier results are as they were"):
            write(folder, "new", then=OSError(errno.ENOSPC, "No space left on device"))
    assert held(tmp_path) == before


def test_a_file_locked_by_another_program_undoes_the_swap(tmp_path, monkeypatch):
    write(tmp_path, "old")
    before, move = held(tmp_path), Path.replace

    def as_on_windows(source, target):
        if target == tmp_path / "b.txt":
            raise PermissionError(errno.EACCES, "In use by another process")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="Close any program"):
        write(tmp_path, "new", names=["a.txt", "c.txt", "b.txt"])
    assert held(tmp_path) == before


_KILLED = """
import os, sys
from pathlib import Path
from tests.outputs.files.test_folder import write
left = int(sys.argv[2])
def count(event, arguments):
    global left
    if event == "os.rename" and (left := left - 1) < 0:
        os._exit(9)
sys.addaudithook(count)
write(Path(sys.argv[1]), "new")
"""


@pytest.mark.parametrize("moves", [0, 2, 4])
def test_a_run_killed_between_moves_leaves_the_earlier_results_whole(tmp_path, moves):
    write(tmp_path, "old")
    command = [sys.executable, "-c", _KILLED, tmp_path, str(moves)]
    assert subprocess.run(command, cwd=ROOT, check=False).returncode == 9
    assert [(whole_results(tmp_path) / n).read_bytes() for n in ("a.txt", "b.txt")] == [b"old"] * 2
    write(tmp_path, "next")
    assert whole_results(tmp_path) == tmp_path
    assert (tmp_path / "a.txt").read_bytes() == b"next"


_RIVAL = """
import sys, time
from pathlib import Path
from tests.outputs.files.test_folder import write
sys.addaudithook(lambda event, _: event == "os.rename" and time.sleep(0.004))
print(flush=True)
sys.stdin.read()
for _ in range(15):
    write(Path(sys.argv[1]), sys.argv[2], names=["a.txt", "b.txt", sys.argv[2]])
"""


def test_two_runs_take_turns_and_the_folder_always_holds_one_whole_result(tmp_path):
    folder, pipes = tmp_path / "out", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    one, two = (
        subprocess.Popen([sys.executable, "-c", _RIVAL, folder, name], cwd=ROOT, **pipes)
        for name in ("one", "two")
    )
    with one, two:
        for run in (one, two):
            run.stdout.readline()
        for run in (one, two):
            run.stdin.close()
        while None in (one.poll(), two.poll()):
            time.sleep(0.02)
            if (folder / "summary.json").exists():
                with locked(folder):
                    seen = {path.name: path.read_text() for path in folder.glob("[abot]*")}
                assert seen == dict.fromkeys(["a.txt", "b.txt", seen["a.txt"]], seen["a.txt"])
    assert (one.returncode, two.returncode) == (0, 0)
    found = held(folder)
    assert set(found) == set(json.loads(found["summary.json"])["files"])


def test_a_run_that_waits_too_long_is_refused_and_loses_nothing(tmp_path, monkeypatch):
    write(tmp_path, "old")
    before = held(tmp_path)
    monkeypatch.setattr("nhlp_geo.outputs.files.folder._WAIT_SECONDS", 0.1)
    with locked(tmp_path), ThreadPoolExecutor() as rival:
        refusal = rival.submit(write, tmp_path, "new").exception()
    assert "Another run is saving" in str(refusal)
    assert held(tmp_path) == before


def test_an_allocation_replaces_a_plan_but_not_a_sweep(tmp_path):
    write(tmp_path / "a", "old")
    write(tmp_path / "a", "new", kind="allocation")
    assert held(tmp_path / "a")["a.txt"] == b"new"
    with pytest.raises(InputError, match="results of an allocation"):
        write(tmp_path / "a", "new", kind="sweep")


def test_a_file_or_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        write(tmp_path / "file" / "results", "new")
    # No folder is read-only to root, under which CI runs.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match="read-only"):
        write(tmp_path, "new")


def test_a_folder_of_another_kind_is_refused_in_french_too(tmp_path):
    summary = '{"format_version": 1, "kind": "sweep", "files": [], "options": {}}'
    (tmp_path / "summary.json").write_text(summary)
    with pytest.raises(InputError, match="of a sweep, which those of a plan") as refusal:
        check_folder(tmp_path, "plan", [], [])
    assert "d’un balayage, que ceux d’un plan" in refusal.value.message.render("fr")
