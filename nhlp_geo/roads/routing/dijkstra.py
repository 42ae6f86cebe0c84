"""SciPy's Dijkstra from places that lie along edges. It needs no preparation and no compiler."""

from collections.abc import Iterator

import numpy as np

from nhlp_geo.roads.lines import Floats, Ints, offsets_of
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.snapping import Snaps

_BLOCK = 2_000_000  # distances held at once


def cheapest_arcs(network: Network) -> tuple[Ints, Ints, Ints]:
    """Return the tail, head and side of the cheapest way from each junction to each neighbour.

    They are sorted by tail. A side is twice the line's number, plus 1 against the line.
    """
    tail, head, cost = network.ends.ravel(), network.ends[:, ::-1].ravel(), network.cost.ravel()
    side = np.flatnonzero(np.isfinite(cost) & (tail != head))
    pair = tail[side] * network.junctions + head[side]
    order = np.lexsort([cost[side], pair])
    side = side[order[np.diff(pair[order], prepend=-1) > 0]]
    return tail[side], head[side], side


def search(network: Network, sources: Snaps) -> Iterator[tuple[int, Floats, Ints]]:
    """Yield each source's number, its cost to every junction, and the junction before each.

    A source is a further node, numbered after the junctions, with arcs only out of it.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size, count = network.junctions, len(sources.line)
    exits = sources.exits(network).ravel()
    usable = np.flatnonzero(np.isfinite(exits))
    tail, head, side = cheapest_arcs(network)
    tail = np.concatenate([tail, size + usable // 2])
    head = np.concatenate([head, network.ends[sources.line].ravel()[usable]]).astype(np.int32)
    cost = np.concatenate([network.cost.ravel()[side], exits[usable]])
    starts = offsets_of(np.bincount(tail, minlength=size + count)).astype(np.int32)
    graph = csr_array((cost, head, starts), shape=(size + count,) * 2)  # keeps arcs of cost 0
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
    for source, costs, _ in search(network, sources):
        trips[source] = (costs[ends] + entries).min(axis=1)
    return trips
