"""The compiled loops of the contraction hierarchy. They release the GIL and allocate little.

The graph is a pool of links. Junction v owns ``degree[v]`` of them from ``start[v]``, with space
for ``room[v]``. A link holds a `neighbour` and two costs, `cost[:, 0]` to it and `cost[:, 1]`
from it, and the neighbour holds the mirror link.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from nhlp_geo.compiling import kept_on_disk
from nhlp_geo.roads.lines import Flags, Floats, Ints

Numbers = NDArray[np.int32]
_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])

LANES = 32  # sources swept together, so that the inner loops use vector instructions
_WITNESS_STEPS = 6  # junctions that a search for a witness may visit, for each link at stake
_STALE = 8  # steps for which that search may keep a limit, which can only have fallen


def _compiled(function: _Kernel) -> _Kernel:
    """Compile on first use. No cost is NaN, which lets `min` be one vector instruction."""
    return cast(_Kernel, kept_on_disk(numba.njit(nogil=True, fastmath={"nnan", "nsz"})(function)))


@_compiled
def contract(  # noqa: C901 - calls between kernels would cost more than the work they do
    candidates: Ints,
    start: Ints,
    degree: Numbers,
    room: Numbers,
    neighbour: Numbers,
    cost: Floats,
    used: int,
    level: Numbers,
    removed: Flags,
    two_way: bool,
) -> tuple[int, int]:
    """Take out of the graph those candidates that do not adjoin one taken out in this call.

    A shortcut replaces each trip through the junction, unless a short search finds a witness:
    another path that costs no more. Costs between the other junctions so never change, and a
    missed witness only adds a needless shortcut. The junction keeps its links, which all lead
    to junctions that go later. If every link costs the same both ways, `two_way`, one search
    settles both directions of a pair.

    Returns how much of the pool is used, and how much more is needed to go on.
    """
    blocked = np.zeros(len(start), np.bool_)
    best = np.full(len(start), np.inf)
    queue = np.empty(len(start) + 1, np.int32)
    for v in candidates:
        if blocked[v]:
            continue
        first, stop = start[v], start[v] + degree[v]
        needed = 0
        for a in range(first, stop):
            needed += 2 * (degree[neighbour[a]] + degree[v])
        if used + needed > len(neighbour):
            return used, needed
        removed[v] = True

        # Unlink v, and make room in each neighbour's list for a link to every other.
        for a in range(first, stop):
            u = neighbour[a]
            blocked[u] = True
            level[u] = max(level[u], level[v] + 1)
            degree[u] -= 1
            last = start[u] + degree[u]
            for b in range(start[u], last):
                if neighbour[b] == v:
                    neighbour[b] = neighbour[last]
                    cost[b, 0], cost[b, 1] = cost[last, 0], cost[last, 1]
                    break
            if degree[u] + degree[v] - 1 > room[u]:
                for k in range(degree[u]):
                    b = start[u] + k
                    neighbour[used + k] = neighbour[b]
                    cost[used + k, 0], cost[used + k, 1] = cost[b, 0], cost[b, 1]
                start[u], room[u] = used, 2 * (degree[u] + degree[v])
                used += room[u]

        for a in range(first, stop):
            u, into = neighbour[a], cost[a, 1]
            if into == np.inf:
                continue
            others = a + 1 if two_way else first
            best[u], queue[0], queued, done = 0.0, u, 1, 0
            # The link of a chain gives way to one shortcut, which no search could better by much.
            steps = _WITNESS_STEPS * degree[v] if degree[v] > 2 else 0
            limit = -1.0
            while done < queued and done < steps:
                if done % _STALE <= 1:
                    limit = -1.0
                    for c in range(others, stop):
                        through = into + cost[c, 0]
                        limit = max(limit, through if through < best[neighbour[c]] else -1.0)
                    if limit < 0:
                        break
                # Any path will do for a witness, so the order is that of arrival, with no heap.
                x = queue[done]
                lowest, done = best[x], done + 1
                if lowest > limit:
                    continue
                for b in range(start[x], start[x] + degree[x]):
                    # Written without branches, which the processor would guess wrongly.
                    y, reach = neighbour[b], lowest + cost[b, 0]
                    known, reach = best[y], reach if reach <= limit else np.inf
                    best[y], queue[queued] = min(known, reach), y
                    queued += (known == np.inf) & (reach < np.inf)
            for c in range(others, stop):
                w, through = neighbour[c], into + cost[c, 0]
                if through < best[w]:
                    for side in range(2):
                        owner, other = (u, w) if side == 0 else (w, u)
                        b, end = start[owner], start[owner] + degree[owner]
                        while b < end and neighbour[b] != other:
                            b += 1
                        if b == end:
                            neighbour[b], cost[b, 0], cost[b, 1] = other, np.inf, np.inf
                            degree[owner] += 1
                        cost[b, side] = min(cost[b, side], through)
                        if two_way:
                            cost[b, 1 - side] = cost[b, side]
            for k in range(queued):
                best[queue[k]] = np.inf
    return used, 0


@_compiled
def mark_above(starts: Ints, higher: Numbers, cost: Floats, side: int, marked: Flags) -> None:
    """Mark every junction that lies uphill of a marked one. Junctions are numbered by rank."""
    for v in range(len(marked)):
        if marked[v]:
            for a in range(starts[v], starts[v + 1]):
                if cost[a, side] < np.inf:
                    marked[higher[a]] = True


@_compiled
def sweep(  # noqa: C901 - as for `contract`
    up: tuple[Ints, Numbers, Floats],
    down: tuple[Ints, Numbers, Floats],
    sources: tuple[Ints, Floats],
    targets: tuple[Ints, Floats],
    trips: Floats,
) -> None:
    """Fill `trips`, a row for each source. Each place has two junctions, and a cost for each.

    Some cheapest route climbs in rank and then descends. So one pass up the ranks and one
    pass down find it, with no priority queue.
    """
    (up_starts, up_to, up_cost), (down_starts, down_from, down_cost) = up, down
    (source_ends, exits), (target_ends, entries) = sources, targets
    size = len(up_starts) - 1
    table = np.empty((size, LANES))
    reached = np.empty(size, np.bool_)
    row = np.empty(LANES)
    for batch in range(0, len(exits), LANES):
        count = min(LANES, len(exits) - batch)
        table.fill(np.inf)
        reached.fill(False)
        for lane in range(count):
            for end in range(2):
                v = source_ends[batch + lane, end]
                table[v, lane] = min(table[v, lane], exits[batch + lane, end])
                reached[v] = True
        for v in range(size):
            if reached[v]:
                for lane in range(LANES):
                    row[lane] = table[v, lane]
                for a in range(up_starts[v], up_starts[v + 1]):
                    w, step = up_to[a], up_cost[a]
                    reached[w] = True
                    for lane in range(LANES):
                        table[w, lane] = min(table[w, lane], row[lane] + step)
        for v in range(size - 1, -1, -1):
            if down_starts[v] < down_starts[v + 1]:
                for lane in range(LANES):
                    row[lane] = table[v, lane]
                for a in range(down_starts[v], down_starts[v + 1]):
                    w, step = down_from[a], down_cost[a]
                    for lane in range(LANES):
                        row[lane] = min(row[lane], table[w, lane] + step)
                for lane in range(LANES):
                    table[v, lane] = row[lane]
        for t in range(len(entries)):
            v, w = target_ends[t, 0], target_ends[t, 1]
            from_v, from_w = entries[t, 0], entries[t, 1]
            for lane in range(count):
                trips[batch + lane, t] = min(table[v, lane] + from_v, table[w, lane] + from_w)
