"""The destinations open to each origin: all of them, or a weighted sample where they are many."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model.logit.terms import Pairs, Term, Zones

Singles = NDArray[np.float32]
#: Beyond this many pairs of zones, far destinations are sampled.
MAX_PAIRS = 12_000_000
_LEAST_WIDTH = 320
_BLOCK = 60_000  # pairs, whose terms stay in the processor's cache


@dataclass(frozen=True)
class Moves:
    """How many went from zone to zone: each pair once, sorted by origin."""

    origin: Indices
    destination: Indices
    count: Floats


@dataclass(frozen=True)
class ChoiceSets:
    """A row for each zone that someone left.

    Attributes
    ----------
    offered
        The destinations of each row.
    log_weight
        The log of how many destinations each stands for; -inf where it cannot be chosen.
    taken, row, count
        The pairs that were observed, the row of each, and its moves.
    """

    offered: Pairs
    log_weight: Singles
    taken: Pairs
    row: Indices
    count: Floats

    @property
    def origins(self) -> Indices:
        """The zone of each row."""
        return self.offered.origin[:, 0]

    @property
    def movers(self) -> Floats:
        """How many left each row's zone."""
        return self.by_row(self.count)

    def by_row(self, values: NDArray[Any]) -> Floats:
        """Add up a value of the observed pairs."""
        return np.bincount(self.row, values, len(self.log_weight)).astype(float)

    def blocks(self, rows: Indices | None = None) -> Iterator[tuple[Indices, Pairs]]:
        """Yield some rows, or all, a few at a time, with their destinations."""
        each = self.offered
        rows = np.arange(len(each.trip)) if rows is None else rows
        for at in in_blocks(rows, each.trip.shape[1]):
            yield at, Pairs(each.zones, each.origin[at], each.destination[at], each.trip[at])


@dataclass(frozen=True)
class Design:
    """The values of some terms over choice sets.

    Attributes
    ----------
    offered
        By row, term and destination.
    taken
        By observed pair and term.
    chosen
        By row and term: the sum over that origin's movers, which is all that the likelihood
        needs of them.
    """

    sets: ChoiceSets
    names: list[str]
    offered: Singles
    taken: Singles
    chosen: Floats
    movers: Floats


def in_blocks(rows: Indices, width: int) -> Iterator[Indices]:
    """Split the rows of a wide table into blocks of bounded size."""
    step = max(1, _BLOCK // width)
    return (rows[start : start + step] for start in range(0, len(rows), step))


def choice_sets(
    zones: Zones,
    moves: Moves,
    *,
    home: bool = True,
    among: Indices | None = None,
    max_pairs: int = MAX_PAIRS,
) -> ChoiceSets:
    """List each origin's destinations: every zone, or those `among`.

    Without `home`, an origin's own zone cannot be chosen.
    """
    origins, row = np.unique(moves.origin, return_inverse=True)
    among = np.arange(len(zones.households)) if among is None else among
    size = len(among)
    width = min(size, max(_LEAST_WIDTH, max_pairs // len(origins)))
    shape = (len(origins), width)
    destination = np.empty(shape, np.int32)
    trip, log_weight = np.empty(shape, np.float32), np.zeros(shape, np.float32)
    taken_trip = np.empty(len(row), np.float32)
    starts = np.searchsorted(row, np.arange(len(origins) + 1))
    random, root = np.random.default_rng(0), np.sqrt(zones.households[among])
    for rows in in_blocks(np.arange(len(origins)), len(zones.households)):
        for i, trips in zip(rows, zones.trips(origins[rows]), strict=True):
            if width == size:
                destination[i] = among
            else:
                appeal = root / (1 + trips[among])
                appeal[among == origins[i]] = np.inf
                drawn, log_weight[i] = _sample(appeal, width, random.random())
                destination[i] = among[drawn]
            trip[i] = trips[destination[i]]
            own = slice(starts[i], starts[i + 1])
            taken_trip[own] = trips[moves.destination[own]]
    if not home:
        log_weight[destination == origins[:, None]] = -np.inf
    offered = Pairs(zones, origins[:, None], destination, trip)  # type: ignore[arg-type]
    taken = Pairs(zones, moves.origin, moves.destination, taken_trip)
    return ChoiceSets(offered, log_weight, taken, row, moves.count)


def _sample(appeal: Floats, width: int, start: float) -> tuple[Indices, Floats]:
    """Keep the likeliest destinations, and draw the others in proportion to their appeal.

    Each draw is weighted by the inverse of its expected count, so that any sum over the sample
    estimates the whole sum without bias. Evenly spaced draws cover every part of the list.
    """
    kept = width // 2
    likeliest = np.argpartition(appeal, -kept)[-kept:]
    appeal[likeliest] = 0
    running = np.cumsum(appeal)
    step = running[-1] / (width - kept)
    drawn = np.searchsorted(running, (np.arange(width - kept) + start) * step)
    return np.r_[likeliest, drawn], np.r_[np.zeros(kept), np.log(step / appeal[drawn])]


def design_of(sets: ChoiceSets, terms: Mapping[str, Term]) -> Design:
    """Compute some terms for every pair."""
    rows, width = sets.log_weight.shape
    offered = np.empty((rows, len(terms), width), np.float32)
    taken = np.empty((len(sets.row), len(terms)), np.float32)
    for k, term in enumerate(terms.values()):
        taken[:, k] = term(sets.taken)
        for at, pairs in sets.blocks():
            offered[at, k] = term(pairs)
    chosen = np.column_stack([sets.by_row(sets.count * values) for values in taken.T])
    return Design(sets, list(terms), offered, taken, chosen, sets.movers)
