"""From a regional .osm.pbf to a 2,000 x 2,000 matrix: a first run, and a second from the cache.

Each run is a process of its own, timed from its start to its end. The first has an empty cache and
must compile the kernels. The third asks for other places on the network that is now cached.

    python benchmarks/roads_from_file.py [--data ../shared/data]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from roads import DATA, EAST, scattered

from nhlp_geo.roads.network import prepare
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import osm

RUN = """
import pathlib, re, sys, time
import geopandas, numpy, nhlp_geo
demand, sites = (
    geopandas.GeoDataFrame({"id": range(len(p))}, geometry=geopandas.points_from_xy(*p.T), crs=4326)
    for p in numpy.split(numpy.load(sys.argv[1]), 2)
)
start = time.perf_counter()
nhlp_geo.distance_matrix(demand, sites, roads=sys.argv[2])
status = pathlib.Path("/proc/self/status")
peak = re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan"
print(time.perf_counter() - start, time.process_time(), float(peak) / 1024)
"""


def main() -> None:
    """Print the time of each run and, on Linux, its peak memory."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA)
    extract, options = parser.parse_args().data / EAST, RoadOptions()
    network, _ = prepare(osm.read_extracts([extract], "pbf", options), EAST, options)
    usual, other = np.split(scattered(network, 8000), 2)
    print("run           process    call  processor     peak")
    with tempfile.TemporaryDirectory() as folder:
        empty = {"NHLP_GEO_CACHE": folder, "NUMBA_CACHE_DIR": folder}
        file = Path(folder, "places.npy")
        for name, places in (("first", usual), ("second", usual), ("other places", other)):
            np.save(file, places)
            command = [sys.executable, "-W", "ignore", "-c", RUN, file, extract]
            start = time.perf_counter()
            printed = subprocess.check_output(command, env=os.environ | empty)
            whole, (call, used, peak) = time.perf_counter() - start, map(float, printed.split())
            print(f"{name:13}{whole:6.1f} s{call:6.1f} s{used:9.1f} s{peak:6.0f} MB", flush=True)


if __name__ == "__main__":
    main()
