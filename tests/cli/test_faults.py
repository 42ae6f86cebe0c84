"""Real processes that are killed, interrupted, or short of disk."""

import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from nhlp_geo.outputs.files.folder import whole_results
from tests.cli.conftest import OWN, summary, write_town
from tests.cli.processes import ended, resource, results, start
from tests.examples import write_examples
from tests.towns import town

FRENCH = "--communes communes.geojson --income cc_filosofi_2021_COM.csv --prices dvf2023.csv"
LINES = {
    "allocate": f"allocate {FRENCH} --roads straight --max-growth 5% --dwellings 900 --out out",
    "fit": f"fit {FRENCH} --moves flux-residentiel.csv --out out",
}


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
