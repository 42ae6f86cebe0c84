"""The nodes that are still open, shared between threads."""

import heapq
import itertools
import math
import threading

from nhlp_geo.solvers.search.nodes import Node

# Beyond about this many bytes of open nodes, each thread finishes a node before it takes another.
_MEMORY = 300_000_000


class Frontier:
    """Hands out the node with the highest bound, and knows the bound of all that are open."""

    def __init__(self, nodes: list[Node]) -> None:
        self._changed = threading.Condition()
        self._waiting: list[tuple[float, int, Node]] = []
        self._taken: dict[int, float] = {}
        self._counter = itertools.count()
        self._bytes = 0
        self._closed = False
        self._add(nodes)

    @property
    def over_memory(self) -> bool:
        """Whether the waiting nodes take all the memory that they may."""
        return self._bytes > _MEMORY

    def bound(self) -> float:
        """Return the highest bound among open nodes, taken or not; minus infinity if none is."""
        with self._changed:
            waiting = -self._waiting[0][0] if self._waiting else -math.inf
            return max([waiting, *self._taken.values()])

    def take(self) -> Node | None:
        """Wait for a node. Return None once there will be no more."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._waiting or not self._taken)
            if self._closed or not self._waiting:
                return None
            node = heapq.heappop(self._waiting)[2]
            self._taken[id(node)] = node.bound
            self._bytes -= node.nbytes()
            return node

    def replace(self, node: Node, rest: list[Node]) -> None:
        """Put what is left of a taken node in its place."""
        with self._changed:
            del self._taken[id(node)]
            self._add(rest)
            self._changed.notify_all()

    def close(self) -> None:
        """Hand out no more nodes."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _add(self, nodes: list[Node]) -> None:
        # Among equal bounds the latest come first, which keeps plain enumeration depth-first.
        for node in reversed(nodes):
            heapq.heappush(self._waiting, (-node.bound, -next(self._counter), node))
            self._bytes += node.nbytes()
