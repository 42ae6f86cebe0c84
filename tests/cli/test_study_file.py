import json
import shutil
import tomllib
from pathlib import Path

import pytest

from tests.cli.conftest import OWN, summary
from tests.towns import ranked

STUDY = """
# Étude
demand = "../demand.gpkg"
sites = '../sites.gpkg'
distances = "../distances.csv"
max_sites = 3
budget_per_dwelling = "median"
uncertainty = "demand"
gamma = 2
deviation = 0.3
out = "résultats"
"""


def write(text, encoding="utf-8"):
    Path("studies").mkdir(exist_ok=True)
    Path("studies/a.toml").write_text(text, encoding=encoding, newline="\r\n")


def test_paths_start_from_the_file_and_flags_override_it(run, data):
    write(STUDY)
    run("solve studies/a.toml --max-sites 2 --budget none --uncertainty none")
    found = summary("studies/résultats")
    assert (found["selected"], found["budget"]) == (ranked(*data, 2)[0]["plan"], None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_what_windows_editors_write_is_read(run, encoding):
    write(STUDY, encoding)
    options = json.loads(run("study studies/a.toml --uncertainty preference").stdout)
    assert options["out"] == str(Path("studies/résultats").resolve())
    assert (options["gamma"], options.get("deviation")) == (2, None)


def test_a_saved_study_reads_back_after_its_folder_moves(run):
    flags = (
        "--sites 'a/é \"x\".gpkg|layername=my/sites' --prices a/1.csv --prices a/2.csv "
        "--roads straight "
        "--site-columns 'price=Prix, €' --gamma distance=1,price=2 --time-limit none --no-ferries"
    )
    run(f"study {flags} --save a/study.toml")
    shutil.move("a", "b")
    expected = json.loads(run(f"study {flags.replace('a/', 'b/')}").stdout)
    assert json.loads(run("study b/study.toml").stdout) == expected
    assert len(expected) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_site = 3", "Did you mean 'max_sites'"),
        ("[question]\nmax_sites = 3", "no sections"),
        ("max_sites = 3\nmax-sites = 4", "twice"),
        ("max_sites = 'many'", "a.toml, max_sites: expected a number"),
        ("deviation = 0,3", "line 1"),
        (r'sites = "C:\Users\x.gpkg"', "single quotes"),
        (r'sites = "C:\temp\new.gpkg"', "single quotes"),
        ("sites = [1, 2]", "expected some text"),
        ("income = []", "expected some text"),
        ("budget = '1e308M'", "expected a number"),
        ("gap = '1e308/1e-308'", "expected a number"),
        ("format_version = 2", "Update nhlp-geo"),
        ("", "is empty"),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_study_is_explained(run, text, message):
    write(text)
    assert message in run("solve studies/a.toml", code=2).stderr


def test_a_value_that_the_library_refuses_is_traced_to_its_key(run):
    write(STUDY + "method = 'hihgs'")
    assert "The key 'method' is set in studies" in run("solve studies/a.toml", code=2).stderr
    assert "is set in" not in run("solve studies/a.toml --method hihgs", code=2).stderr


def test_a_summary_runs_again_and_tells_of_changed_inputs(run, data):
    run(f"solve {OWN} --max-sites 2 --uncertainty preference --gamma price=2 --out out")
    data[2].mul(2).to_csv("distances.csv", index_label="km")
    result = run("solve out --out again")
    assert "distances.csv has changed" in result.stderr
    assert summary("again")["options"] == summary()["options"]
    assert summary("again")["mean_distance"] == pytest.approx(2 * summary()["mean_distance"])


def test_files_kept_far_from_the_study_stay_absolute(run, tmp_path):
    run("study --sites a/b/near.gpkg --demand far.gpkg --save a/b/c/study.toml")
    saved = tomllib.loads(Path("a/b/c/study.toml").read_text(encoding="utf-8"))
    assert (saved["sites"], saved["demand"]) == ("../near.gpkg", (tmp_path / "far.gpkg").as_posix())
