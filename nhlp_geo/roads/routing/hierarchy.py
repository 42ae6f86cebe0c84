"""A contraction hierarchy, and many-to-many trips by sweeps of the part that the places need.

The methods are those of Geisberger et al. (2008) and, for the sweeps, RPHAST (Delling, Goldberg
and Werneck, 2011).
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from nhlp_geo.compiling import cores, prepare
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.roads.lines import Flags, Floats, Ints, offsets_of, runs
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.routing import kernels
from nhlp_geo.roads.routing.kernels import Numbers
from nhlp_geo.roads.snapping import Snaps

_TASK = 4 * kernels.LANES  # sources that a thread takes at a time
_LINK_WEIGHT = 6  # in a junction's score, against 1 for each level below it
_SHARE = 0.1  # of the junctions left, those of lowest score, that a round tries
_TOP_SCORE = np.iinfo(np.int16).max  # NumPy sorts 16-bit numbers in linear time
_WORTH_REPORTING = 1000  # junctions left; with fewer, the rounds are many and instant


@dataclass(frozen=True)
class Hierarchy:
    """Each junction's links to those of higher rank, as rows `starts` of `higher` and `cost`.

    All but `rank` itself number the junctions by rank. `cost` is upwards, then downwards.
    """

    rank: Ints
    starts: Ints
    higher: Numbers
    cost: Floats


def load_kernels(network: Network, progress: ProgressCallback) -> None:
    """Route along a single line, so that any compiling is announced and can be interrupted."""
    tiny = replace(network, ends=np.array([[0, 1]]), cost=np.ones((1, 2)))
    spot, quiet = Snaps(np.zeros(1, np.int64), *np.zeros((4, 1))), lambda _: None
    jobs = [lambda: through_junctions(tiny, build(tiny, quiet), spot, spot, quiet)]
    prepare(jobs, lambda message, done: progress(Progress("roads", message, done)))


def build(network: Network, progress: ProgressCallback) -> Hierarchy:
    """Contract the junctions in rounds: dead ends and chains first, busy crossroads last."""
    size = network.junctions
    degree, neighbour, cost = _links(network)
    start, room, used = offsets_of(degree)[:-1].copy(), degree.copy(), len(neighbour)
    level, removed = np.zeros(size, np.int32), np.zeros(size, bool)
    two_way = bool((cost[:, 0] == cost[:, 1]).all())
    left, rounds, needed = np.arange(size), [], 2 * used
    while len(left):
        if needed:
            more = needed + len(neighbour) // 2
            neighbour = np.concatenate([neighbour, np.empty(more, np.int32)])
            cost = np.concatenate([cost, np.empty((more, 2))])
        if len(left) > _WORTH_REPORTING:
            progress(Progress("roads", tr("Preparing the network"), 1 - len(left) / size))
        score = (degree[left] * _LINK_WEIGHT + level[left]).clip(max=_TOP_SCORE).astype(np.int16)
        candidates = left[np.argsort(score, kind="stable")[: int(len(left) * _SHARE) + 1]]
        used, needed = kernels.contract(
            candidates, start, degree, room, neighbour, cost, used, level, removed, two_way
        )
        gone = removed[left]
        rounds.append(left[gone])
        left = left[~gone]
    order = np.concatenate(rounds)
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(size)
    links = runs(start[order], degree[order].astype(np.int64))
    higher = rank[neighbour[links]].astype(np.int32)
    return Hierarchy(rank, offsets_of(degree[order]), higher, cost.take(links, axis=0))


def _links(network: Network) -> tuple[Numbers, Numbers, Floats]:
    """List each junction's neighbours once, with the lowest cost to each and from it."""
    size, proper = network.junctions, np.flatnonzero(network.ends[:, 0] != network.ends[:, 1])
    (tail, head), cost = network.ends.take(proper, axis=0).T, network.cost.take(proper, axis=0)
    pair = np.concatenate([tail * size + head, head * size + tail])
    order = np.argsort(pair)
    pair, cost = pair[order], np.concatenate([cost, cost[:, ::-1]]).take(order, axis=0)
    fresh = np.flatnonzero(np.diff(pair, prepend=-1))
    owner, neighbour = np.divmod(pair[fresh], size)
    degree = np.bincount(owner, minlength=size).astype(np.int32)
    return degree, neighbour.astype(np.int32), np.minimum.reduceat(cost, fresh, axis=0)


def through_junctions(
    network: Network,
    hierarchy: Hierarchy,
    sources: Snaps,
    targets: Snaps,
    progress: ProgressCallback,
) -> Floats:
    """Return the cheapest trips that pass a junction, on all cores."""
    source_ends, target_ends = (hierarchy.rank[network.ends[s.line]] for s in (sources, targets))
    climbed, descended = _above(hierarchy, source_ends, 0), _above(hierarchy, target_ends, 1)
    kept = climbed | descended
    number = np.cumsum(kept) - 1
    up, down = _part(hierarchy, climbed, number, 0), _part(hierarchy, descended, number, 1)
    ends, exits = number[source_ends], sources.exits(network)
    arrivals = number[target_ends], targets.entries(network)
    trips = np.empty((len(sources.line), len(targets.line)))

    def sweep(first: int) -> None:
        rows = slice(first, first + _TASK)
        kernels.sweep(up, down, (ends[rows], exits[rows]), arrivals, trips[rows])

    tasks = range(0, len(trips), _TASK)
    pool = ThreadPoolExecutor(cores())
    try:
        for done, _ in enumerate(pool.map(sweep, tasks), 1):
            progress(Progress("roads", tr("Routing"), done / len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)
    return trips


def _above(hierarchy: Hierarchy, junctions: Ints, side: int) -> Flags:
    marked = np.zeros(len(hierarchy.rank), bool)
    marked[junctions] = True
    kernels.mark_above(hierarchy.starts, hierarchy.higher, hierarchy.cost, side, marked)
    return marked


def _part(
    hierarchy: Hierarchy, marked: Flags, number: Ints, side: int
) -> tuple[Ints, Numbers, Floats]:
    """Return the marked junctions' arcs in one direction, with the junctions renumbered."""
    owners = np.flatnonzero(marked)
    counts = hierarchy.starts[owners + 1] - hierarchy.starts[owners]
    links = runs(hierarchy.starts[owners], counts)
    cost = hierarchy.cost[links, side]
    usable = np.isfinite(cost)
    degree = np.bincount(np.repeat(number[owners], counts)[usable], minlength=number[-1] + 1)
    higher = number[hierarchy.higher[links[usable]]].astype(np.int32)
    return offsets_of(degree), higher, cost[usable]
