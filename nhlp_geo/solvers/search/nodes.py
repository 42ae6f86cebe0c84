"""A part of the search: so many sites from each of some areas."""

import math
from dataclasses import dataclass

import numpy as np

from nhlp_geo.solvers.search.lanes import Integers
from nhlp_geo.solvers.search.tables import Tables


@dataclass
class Node:
    """The plans that open, for each row ``(start, end, count)`` of `areas`, so many of those sites.

    The first area holds the sites that are in every plan, and may be empty. Identical sites stand
    side by side, and are never parted.
    """

    sites: Integers
    areas: Integers
    bound: float

    def plan_count(self) -> int:
        """Count the plans."""
        return math.prod(math.comb(end - start, count) for start, end, count in self.areas.tolist())


def roots(tables: Tables) -> list[Node]:
    """Return a node for each size of plan."""
    fixed, sites = tables.fixed.size, np.concatenate([tables.fixed, tables.free])
    return [
        Node(sites, np.array([[0, fixed, fixed], [fixed, sites.size, size]]), tables.ceiling)
        for size in tables.sizes
    ]


def assemble(parts: list[tuple[list[int], int]], twin: list[int], bound: float) -> Node:
    """Make the node that opens so many sites of each part; parts with no choice come first."""
    fixed: list[int] = []
    free: list[tuple[list[int], int]] = []
    for sites, count in parts:
        if count in (0, len(sites)) or twin[sites[0]] == twin[sites[-1]]:
            fixed += sites[:count]
        else:
            free.append((sites, count))
    order, areas = fixed, [(0, len(fixed), len(fixed))]
    for sites, count in sorted(free, key=lambda part: len(part[0])):
        areas.append((len(order), len(order) + len(sites), count))
        order += sites
    return Node(np.array(order), np.array(areas), bound)


def parts_of(node: Node) -> list[tuple[list[int], int]]:
    """Return each area's sites, and how many of them open."""
    sites = node.sites.tolist()
    return [(sites[start:end], count) for start, end, count in node.areas.tolist()]


def halve(node: Node, twin: list[int]) -> list[Node]:
    """Split the largest area in two, in each way of sharing out its count."""
    node = assemble(parts_of(node), twin, node.bound)
    if len(node.areas) == 1:
        return [node]
    *others, (sites, count) = parts_of(node)
    cuts = [cut for cut in range(1, len(sites)) if twin[sites[cut]] != twin[sites[cut - 1]]]
    cut = cuts[len(cuts) // 2]
    left, right = sites[:cut], sites[cut:]
    return [
        assemble([*others, (left, taken), (right, count - taken)], twin, node.bound)
        for taken in range(max(0, count - len(right)), min(count, len(left)) + 1)
    ]
