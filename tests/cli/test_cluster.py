import logging
import socket
import threading
import time

import distributed
import psutil
import pytest

from tests.cli.conftest import OWN

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as started:
        yield started


def test_a_sweep_outlives_a_worker_killed_midway(run, data, cluster):
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            for worker in list(cluster.scheduler.workers.values()):
                if worker.processing and not killed:
                    psutil.Process(worker.pid).kill()
                    killed.append(worker.pid)
            time.sleep(0.005)

    killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
    killer.start()
    asked = f"sweep {OWN} --max-sites 1:4 --budget-per-dwelling median,q3,none"
    remote = run(f"{asked} --scheduler {cluster.scheduler_address} --out out").stdout
    killer.join()
    assert killed
    assert remote == run(f"{asked} --out out").stdout


def test_a_stress_test_gives_the_same_figures_on_a_cluster(run, data, cluster):
    run(f"solve {OWN} --max-sites 2 --budget-per-dwelling q3 --out plan")
    remote = run(f"stress plan --draws 5 --scheduler {cluster.scheduler_address} --out out").stdout
    assert remote == run("stress plan --draws 5 --out out").stdout


def test_an_address_where_nothing_answers_is_named(run, data, monkeypatch):
    monkeypatch.setattr("nhlp_geo.cli.cluster._PATIENCE", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        said = run(f"sweep {OWN} --max-sites 2 --scheduler {address} --out out", code=2).stderr
    assert f"No Dask scheduler answers at {address}" in said
