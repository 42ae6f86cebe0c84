"""The router against SciPy, NetworkX and pandarm, on two real networks, in one run.

Our time runs from the roads in memory to the matrix: it counts the main network, the snapping and
the hierarchy, with no cache. The others are handed the main network, with its chains of nodes
already collapsed, and the junction nearest each place. NetworkX and pandarm, and SciPy on the
larger network, are timed on a sample of the sources and scaled up. pandarm is left out if absent.

Then the whole of `distance_matrix`, from an OSMnx graph in memory and with an empty cache, against
SciPy from the same graph; and straight lines for 100 million pairs, against pyproj.

    python benchmarks/roads.py [--data ../shared/data] [--metric time] [--only graph]
"""

import argparse
import importlib.util
import os
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from nhlp_geo.errors import DataWarning
from nhlp_geo.roads import distance_matrix
from nhlp_geo.roads.earth import from_plane, geodesic
from nhlp_geo.roads.lines import Floats, Ints, Lines
from nhlp_geo.roads.network import Network, prepare
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.places import Places
from nhlp_geo.roads.readers import graphs, osm
from nhlp_geo.roads.routing.dijkstra import cheapest_arcs
from nhlp_geo.roads.routing.trips import road_costs
from nhlp_geo.roads.snapping import Snaps, snap

DATA = Path(__file__).parents[2] / "shared" / "data"
REGION = "roads/ile-de-france-main-roads.graphml"
EAST = "roads/east-france-main-roads.osm.pbf"


def best_of(runs: int, work: Callable[[], Any]) -> tuple[Floats, Any]:
    """Return the shortest elapsed and processor times of several runs, and the result."""
    times = []
    for _ in range(runs):
        elapsed, processor = time.perf_counter(), time.process_time()
        result = work()
        times.append((time.perf_counter() - elapsed, time.process_time() - processor))
    return np.min(times, axis=0), result


def scattered(network: Network, count: int) -> Floats:
    """Return seeded places, each a few hundred metres from some road."""
    rng = np.random.default_rng(0)
    near = network.xy[rng.choice(network.spans[:, 0], count)]
    return from_plane(near + rng.normal(0, 300, near.shape), network.centre)


def ours(lines: Lines, demand: Floats, sites: Floats, options: RoadOptions) -> Floats:
    """Do all that `distance_matrix` does between reading the file and checking the trips."""
    network, _ = prepare(lines, "roads", options)
    starts, ends = snap(network, demand, sites)
    return road_costs(network, starts, ends, None, lambda *_: None)


def at_junctions(network: Network, snaps: Snaps) -> tuple[Snaps, Ints]:
    """Move places to the nearer end of their line, since the others route only from nodes."""
    end = snaps.fraction.round()
    moved = Snaps(snaps.line, end, snaps.along, snaps.leg, snaps.cut_off)
    return moved, network.ends[snaps.line, end.astype(int)]


def time_pandarm(network: Network, sources: Ints, targets: Ints, sample: int) -> Floats:
    """Return the time of its hierarchy, and of all pairs as scaled from some sources."""
    import pandarm

    (tail, head, side), nowhere = cheapest_arcs(network), pd.Series(np.zeros(network.junctions))
    weights = pd.DataFrame({"cost": 1000 * network.cost.ravel()[side]})
    building, built = best_of(
        1, lambda: pandarm.Network(nowhere, nowhere, tail, head, weights, False, crs=4326)
    )
    pairs = np.repeat(sources[:sample], len(targets)), np.tile(targets, sample)
    asking, _ = best_of(1, lambda: built.shortest_path_lengths(*pairs))
    return building + asking * len(sources) / sample


def compare(name: str, lines: Lines, places: list[Floats], options: RoadOptions, most: int) -> None:
    """Print each router's time. SciPy searches from `most` sources."""
    network, _ = prepare(lines, name, options)
    (starts, sources), (ends, targets) = (
        at_junctions(network, side) for side in snap(network, *places)
    )
    (tail, head, side), most = cheapest_arcs(network), min(most, len(sources))
    arcs = tail.astype(np.int32), head.astype(np.int32), network.cost.ravel()[side]
    matrix, graph = csr_array((arcs[2], arcs[:2]), (network.junctions,) * 2), nx.DiGraph()
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in arcs), strict=True))
    trips = road_costs(network, starts, ends, None, lambda *_: None)  # and load the kernels
    own, _ = best_of(5, lambda: ours(lines, *places, options))
    scipy, exact = best_of(3, lambda: dijkstra(matrix, indices=sources[:most])[:, targets])
    few = sources[:10].tolist()
    networkx, _ = best_of(2, lambda: [nx.single_source_dijkstra_path_length(graph, s) for s in few])
    times = {
        "nhlp-geo": own,
        "SciPy": scipy * len(sources) / most,
        "NetworkX": networkx * len(sources) / len(few),
    }
    if importlib.util.find_spec("pandarm"):
        times["pandarm"] = time_pandarm(network, sources, targets, 50)
    print(f"\n{name}: {network.junctions:,} junctions, {len(sources):,} x {len(targets):,} places")
    print(f"{'elapsed':>23}{'processor':>21}")
    for router, seconds in times.items():
        both = (
            f"{s:9.2f} s{ratio:7.1f} x" for s, ratio in zip(seconds, seconds / own, strict=True)
        )
        print(f"  {router:9}", *both)
    print(f"  largest difference from SciPy: {np.abs(trips[:most] - exact).max():.1e}", flush=True)


def scipy_from_graph(graph: nx.MultiDiGraph, lonlat: Floats) -> Floats:
    """Convert the graph with the shortest of parallel edges, and route between nearest nodes."""
    number = {node: i for i, node in enumerate(graph)}
    shortest: dict[tuple[int, int], float] = {}
    for u, v, length in graph.edges(data="length"):
        pair = number[u], number[v]
        shortest[pair] = min(length, shortest.get(pair, length))
    tail, head = np.array(list(shortest), np.int32).T
    matrix = csr_array((list(shortest.values()), (tail, head)), (len(number),) * 2)
    scale = np.cos(np.radians(lonlat[:, 1].mean())), 1
    nodes = np.array([(data["x"], data["y"]) for _, data in graph.nodes(data=True)])
    nearest = KDTree(nodes * scale).query(lonlat * scale)[1]
    return np.asarray(dijkstra(matrix, indices=nearest)[:, nearest] / 1000)


def as_layer(lonlat: Floats) -> gpd.GeoDataFrame:
    """Return points with ids."""
    ids = [f"P{row}" for row in range(len(lonlat))]
    return gpd.GeoDataFrame({"id": ids}, geometry=gpd.points_from_xy(*lonlat.T), crs=4326)


def report(title: str, own: Floats, other: str, theirs: Floats) -> None:
    """Print two pairs of times, and their ratios."""
    print(f"\n{title}\n{'elapsed':>23}{'processor':>21}")
    for name, seconds in (("nhlp-geo", own), (other, theirs)):
        both = zip(seconds, seconds / own, strict=True)
        print(f"  {name:9}", *(f"{s:9.2f} s{ratio:7.1f} x" for s, ratio in both))


def from_graph(graph: nx.MultiDiGraph, lonlat: Floats) -> None:
    """Time the public call, from checking the places to the table with its record."""
    places = as_layer(lonlat)

    def uncached() -> pd.DataFrame:
        with TemporaryDirectory() as os.environ["NHLP_GEO_CACHE"]:
            return distance_matrix(places, places, roads=graph, max_snap=12)

    uncached()  # loads the kernels
    rounds = [
        (best_of(2, uncached)[0], best_of(1, lambda: scipy_from_graph(graph, lonlat))[0])
        for _ in range(3)
    ]
    own, scipy = np.min(rounds, axis=0)
    report(f"From an OSMnx graph: {len(lonlat):,} x {len(lonlat):,} places", own, "SciPy", scipy)


def straight(sources: int, sites: int) -> None:
    """Time straight lines over 400 km of France, with two sources at each point."""
    rng = np.random.default_rng(0)
    starts, ends = (rng.uniform((-1, 43), (4, 46.6), (n, 2)) for n in (sources // 2, sites))
    layers = as_layer(starts.repeat(2, axis=0)), as_layer(ends)
    own, _ = best_of(1, lambda: distance_matrix(*layers, roads="straight").shape)
    tracemalloc.start()
    table = distance_matrix(*layers, roads="straight").to_numpy()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sample, exact = best_of(1, lambda: geodesic(starts[:100, None], ends))
    report(f"Straight lines: {sources:,} x {sites:,}", own, "pyproj", sample * len(starts) / 100)
    print(f"  peak memory: {peak / table.nbytes:.2f} x the table's {table.nbytes / 1e6:,.0f} MB")
    print(f"  largest difference from pyproj: {np.abs(1000 * table[:200:2] - exact).max():.1e} m")


def main() -> None:
    """Run the comparisons."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--metric", choices=["distance", "time"], default="distance")
    parser.add_argument("--only", choices=["routers", "graph", "straight"])
    given = parser.parse_args()
    options = RoadOptions(given.metric, max_snap=12)
    warnings.simplefilter("ignore", DataWarning)
    print(f"{os.cpu_count()} cores")
    communes = gpd.read_file(given.data / "communes/communes-ile-de-france.geojson")
    centres = Places.read(communes, "sites").lonlat
    if given.only in (None, "routers"):
        lines = graphs.read_graphml(given.data / REGION, options)
        compare("Ile-de-France", lines, [centres, centres], options, len(centres))
        lines = osm.read_extracts([given.data / EAST], "pbf", options)
        places = np.split(scattered(prepare(lines, EAST, options)[0], 4000), 2)
        compare("Eastern France", lines, places, options, 200)
    if given.only in (None, "graph"):
        from_graph(ox.load_graphml(given.data / REGION), centres)
    if given.only in (None, "straight"):
        straight(14_000, 7_000)


if __name__ == "__main__":
    main()
