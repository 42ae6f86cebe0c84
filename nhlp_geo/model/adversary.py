"""Which sources deviate, and how, so as to do the most harm."""

import heapq
from collections.abc import Mapping

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.model.uncertainty import SCENARIOS


def worst_deviations(harm: Floats, gamma: float | Mapping[str, int]) -> Floats:
    """Return how far, from 0 to 1, each source goes each way in the worst case.

    `harm` has a row per way of deviating (more or fewer buyers, or the two scenarios) and a
    column per source. A source goes one way at most, and `gamma` limits how many go.
    """
    if isinstance(gamma, Mapping):
        first, second = (gamma[name] for name in SCENARIOS)
        return _worst_per_scenario(harm, first, second)
    extent = np.zeros_like(harm)
    extent[harm.argmax(axis=0), np.arange(harm.shape[1])] = _top(harm.max(axis=0), gamma)
    return extent


def _top(harm: Floats, gamma: float) -> Floats:
    """Take the `gamma` largest positive terms, the last in part."""
    extent = np.empty_like(harm)
    extent[np.argsort(-harm, kind="stable")] = np.clip(gamma - np.arange(harm.size), 0, 1)
    return np.where(harm > 0, extent, 0.0)


def _worst_per_scenario(harm: Floats, first: int, second: int) -> Floats:
    """Solve the transportation problem (34-37) exactly.

    Order the sources by how much more harm they do in the first scenario than in the second.
    If one sent to the second stands before one sent to the first, swapping them loses nothing.
    So some optimum cuts that order in two and takes the largest harms on each side: try every cut.
    """
    order = np.argsort(harm[1] - harm[0], kind="stable")
    before = _running_top(harm[0, order], first)
    after = _running_top(harm[1, order[::-1]], second)[::-1]
    head, tail = np.split(order, [int(np.argmax(before + after))])
    extent = np.zeros_like(harm)
    extent[0, head] = _top(harm[0, head], first)
    extent[1, tail] = _top(harm[1, tail], second)
    return extent


def _running_top(harm: Floats, count: int) -> Floats:
    """Sum the `count` largest positive terms of each prefix, the empty one included."""
    largest = [0.0] * min(count, harm.size)
    gains = [value - heapq.heappushpop(largest, value) for value in harm.tolist()]
    return np.cumsum([0.0, *gains])
