"""Real processes that are killed, interrupted, or short of disk or memory."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nhlp_geo.outputs.files.folder import whole_results
from tests.cli.conftest import OWN, summary, write_town
from tests.examples import write_examples
from tests.towns import town

resource = pytest.importorskip("resource")
FRENCH = "--communes communes.geojson --income cc_filosofi_2021_COM.csv --prices dvf2023.csv"
LINES = {
    "allocate": f"allocate {FRENCH} --roads straight --max-growth 5% --dwellings 900 --out out",
    "fit": f"fit {FRENCH} --moves flux-residentiel.csv --out out",
}


def start(line, limit=None):
    return subprocess.Popen(
        [sys.executable, "-m", "nhlp_geo", *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"},
        preexec_fn=limit and (lambda: resource.setrlimit(limit[0], (limit[1], limit[1]))),  # noqa: PLW1509
    )


def ended(process):
    said = process.communicate()[1]
    assert "Traceback" not in said
    return process.returncode, said.splitlines()[-1]


def results(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


@pytest.fixture(params=LINES)
def rerun(request, run):
    """Return a command that would replace the results in `out`, and those results."""
    write_examples(Path())
    run(LINES[request.param])
    return f"{LINES[request.param]} --lang fr", results()


def test_a_kill_while_writing_leaves_the_earlier_results(run, rerun):
    line, earlier = rerun
    with start(line) as process:
        while not any(Path("out").glob(".nhlp-geo-new-*")):
            assert process.poll() is None
            time.sleep(0.001)
        process.kill()
    # On a busy machine the kill may come too late. The results are then the new ones, whole.
    kept = whole_results(Path("out")) / "report.html"
    late = b'lang="fr"' in kept.read_bytes() and kept.read_bytes().rstrip().endswith(b"</html>")
    assert late or results(kept.parent).items() >= earlier.items()
    run(line)
    assert results()["report.html"] != earlier["report.html"]


def test_a_full_disk_is_named_and_loses_nothing(rerun):
    line, earlier = rerun
    code, said = ended(start(line, (resource.RLIMIT_FSIZE, 8000)))
    assert (code, results()) == (2, earlier)
    assert "espace disque" in said
    assert not list(Path("out").glob(".*"))


def test_ctrl_c_while_reading_loses_nothing(rerun):
    line, earlier = rerun
    process = start(f"{line} --progress json")
    process.stderr.readline()
    process.send_signal(signal.SIGINT)
    code, said = ended(process)
    assert (code, json.loads(said)["event"], results()) == (1, "error", earlier)


def test_ctrl_c_during_an_allocation_saves_its_best_plan():
    demand, sites, distances = town(0, 300, 400)
    write_town((demand, sites.assign(capacity=np.arange(400) % 90 + 20), distances))
    flags = "--dwellings 2000 --max-sites 30 --time-limit 200 --out out --progress json"
    with start(f"allocate {OWN} {flags}") as process:
        next(line for line in process.stderr if json.loads(line).get("objective") is not None)
        process.send_signal(signal.SIGINT)
        printed = process.communicate()[0]
    assert (process.returncode, summary()["stopped_by"]) == (0, "interrupt")
    assert "Not proved best" in printed


@pytest.mark.parametrize(
    ("side", "code", "words"), [(10_001, 2, "100,000,000"), (9_990, 1, "Out of memory")]
)
def test_too_many_pairs_under_a_memory_cap(side, code, words):
    x, y = np.divmod(np.arange(side), 100)
    places = pd.DataFrame({"id": range(side), "longitude": 2 + x / 100, "latitude": 48 + y / 100})
    places.assign(demand=1, purchasing_power=3000).to_csv("demand.csv", index=False)
    places.assign(price=3000, capacity=10).to_csv("sites.csv", index=False)
    line = "allocate --demand demand.csv --sites sites.csv --roads straight --out out"
    got, said = ended(start(line, (resource.RLIMIT_AS, 3 * 2**30 - 2**29)))
    assert (got, words in said, Path("out").exists()) == (code, True, False), said
