"""A part of the search: so many sites from each of some areas."""

import math
from dataclasses import dataclass

import numpy as np

from nhlp_geo.solvers.search.kernels.simd import Integers, Singles
from nhlp_geo.solvers.search.kernels.tables import COST, DOUBLE_MARGIN, FEE, LEAST, MOST, Tables

Area = tuple[int, int, int]
# Approx sizes in bytes, Python's objects included: of a node, of an area and of a site.
_NODE_BYTES, _AREA_BYTES, _SITE_BYTES = 800, 100, 16


@dataclass(frozen=True, slots=True)
class Start:
    """Where the tightening of a node's bound ended, for its children to go on from."""

    by_site: Singles  # by position in the node's sites
    scalars: list[float]
    history: Singles
    adversary: Singles | None


@dataclass(slots=True)
class Node:
    """The plans that open, for each area ``(start, end, count)``, so many of those `sites`.

    No plan among them that fits the rules and reaches the cutoff is worth more than `bound`.
    """

    sites: Integers
    areas: list[Area]
    bound: float
    start: Start | None = None

    def size(self) -> int:
        """Count the columns of a plan."""
        return sum(count for _, _, count in self.areas)

    def nbytes(self) -> int:
        """Estimate the bytes that the node takes, sharing its arrays with a sibling."""
        # The adversary adds two arrays of rows to the five of `history`.
        rows = self.start.history.nbytes * 7 // 5 if self.start else 0
        shared = _SITE_BYTES * self.sites.size + rows
        return _NODE_BYTES + _AREA_BYTES * len(self.areas) + shared // 2


def plan_count(areas: list[Area]) -> int:
    """Count the plans of a node."""
    return math.prod(math.comb(end - start, count) for start, end, count in areas)


def can_house(node: Node, tables: Tables) -> bool:
    """Tell whether the limits on dwellings of some plan can add up to all the buyers.

    Competitors are a column without limits.
    """
    terms = tables.exact.terms[node.sites]
    leasts, mosts = terms[:, LEAST].tolist(), terms[:, MOST].tolist()
    least = most = 0.0
    for start, end, count in node.areas:
        least += sum(sorted(leasts[start:end])[:count])
        most += sum(sorted(mosts[start:end], reverse=True)[:count])
    return least - DOUBLE_MARGIN <= 1 <= most + DOUBLE_MARGIN


def roots(tables: Tables) -> list[Node]:
    """Return a node for each size of plan, the largest first: it most often holds the best."""
    fixed, sites = tables.fixed.size, np.concatenate([tables.fixed, tables.free])
    return [
        Node(sites, [(0, fixed, fixed), (fixed, sites.size, size)], tables.ceiling)
        for size in reversed(tables.sizes)
    ]


def obvious_plans(tables: Tables) -> list[Node]:
    """Return a node for each plan that is likely to fit: the roomiest and the cheapest."""
    if not tables.sizes:
        return []
    terms, most = tables.exact.terms[tables.free], tables.sizes[-1]
    roomiest = tables.free[np.argsort(-terms[:, MOST], kind="stable")]
    cheapest = tables.free[np.argsort(terms[:, COST] + terms[:, FEE], kind="stable")]
    choices = cheapest[: tables.sizes[0]], cheapest[:most], roomiest[:most]
    plans = [np.concatenate([tables.fixed, np.sort(each)]) for each in choices]
    return [Node(plan, [(0, plan.size, plan.size)], tables.ceiling) for plan in plans]


def reorder(node: Node, twin: Integers) -> tuple[list[int], list[Area]]:
    """Return the positions of the sites that may open, and areas over that list.

    The first area gathers the sites that are in every plan. The others follow, smallest first.
    """
    order: list[int] = []
    free = []
    for start, end, count in node.areas:
        if count in (0, end - start) or _identical(node.sites[start:end], twin):
            order += range(start, start + count)
        else:
            free.append((end - start, start, count))
    areas = [(0, len(order), len(order))]
    for size, start, count in sorted(free):
        areas.append((len(order), len(order) + size, count))
        order += range(start, start + size)
    return order, areas


def _identical(sites: Integers, twin: Integers) -> bool:
    return bool(twin[sites[0]] == twin[sites[-1]] and (twin[sites] == twin[sites[0]]).all())


def split(node: Node, area: int, cut: int) -> list[Node]:
    """Cut an area at a position, and share its count between the halves in every way."""
    start, end, count = node.areas[area]
    others = node.areas[:area] + node.areas[area + 1 :]
    return [
        Node(node.sites, [*others, (start, cut, n), (cut, end, count - n)], node.bound, node.start)
        for n in range(max(0, count - (end - cut)), min(count, cut - start) + 1)
    ]
