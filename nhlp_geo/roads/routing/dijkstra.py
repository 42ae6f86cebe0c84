"""SciPy's Dijkstra from places that lie along edges. It needs no preparation and no compiler."""

from collections.abc import Iterator

import numpy as np

from nhlp_geo.roads.lines import Floats, Ints
from nhlp_geo.roads.network import Arcs, Network
from nhlp_geo.roads.snapping import Snaps

_BLOCK = 2_000_000  # distances held at once


def search(network: Network, arcs: Arcs, sources: Snaps) -> Iterator[tuple[int, Floats, Ints]]:
    """Yield each source's number, its cost to every junction, and the junction before each.

    A source is a further node, numbered after the junctions, with arcs only out of it.
    """
    from scipy.sparse.csgraph import dijkstra

    size, count = network.junctions, len(sources.line)
    exits = sources.exits(network).ravel()
    usable = np.flatnonzero(np.isfinite(exits))
    graph = Arcs(
        np.concatenate([arcs.tail, size + usable // 2]),
        np.concatenate([arcs.head, network.ends[sources.line].ravel()[usable]]),
        np.concatenate([arcs.cost, exits[usable]]),
        arcs.side,
    ).matrix(size + count)
    step = _BLOCK // (size + count) + 1
    for start in range(0, count, step):
        block = np.arange(start, min(start + step, count))
        costs, before = dijkstra(graph, indices=size + block, return_predecessors=True)
        yield from zip(block.tolist(), costs, before, strict=True)


def through_junctions(network: Network, sources: Snaps, targets: Snaps) -> Floats:
    """Return the cheapest trips that pass a junction, searching from the side with fewer places."""
    if len(targets.line) < len(sources.line):
        return through_junctions(network.reversed(), targets, sources).T
    ends, entries = network.ends[targets.line], targets.entries(network)
    trips = np.empty((len(sources.line), len(targets.line)))
    for source, costs, _ in search(network, network.arcs(), sources):
        trips[source] = (costs[ends] + entries).min(axis=1)
    return trips
