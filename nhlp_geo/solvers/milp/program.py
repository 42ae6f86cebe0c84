"""A mixed-integer linear programme as sparse arrays, built a block of rows at a time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from nhlp_geo.arguments import Floats, Indices

Sense = Literal["<", "=", ">"]
#: Coefficients and their columns. The two broadcast together.
Term = tuple[ArrayLike, Indices]


@dataclass(frozen=True)
class Block:
    """Rows or columns of one kind. Their names are only spelt out for an export."""

    stem: str
    labels: tuple[Indices, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the labels broadcast to."""
        return np.broadcast_shapes(*(label.shape for label in self.labels))

    def names(self) -> list[str]:
        """Return names such as ``x_3_12``."""
        if not self.labels:
            return [self.stem]
        labels = (label.ravel().tolist() for label in np.broadcast_arrays(*self.labels))
        return ["_".join([self.stem, *map(str, each)]) for each in zip(*labels, strict=True)]


@dataclass(frozen=True)
class Program:
    """Maximise ``objective @ v`` where ``matrix @ v`` is at most, equal to or at least `limit`.

    Columns are 0 or more. The first ones are 0 or 1, and say which of `sites` are open.
    """

    sites: Indices
    objective: Floats
    matrix: sparse.csr_array
    sense: NDArray[np.str_]
    limit: Floats
    column_blocks: tuple[Block, ...]
    row_blocks: tuple[Block, ...]

    @property
    def binary(self) -> NDArray[np.bool_]:
        """Which columns are 0 or 1."""
        return np.arange(self.objective.size) < self.sites.size

    def plan(self, values: ArrayLike) -> list[int]:
        """Read the open sites from a solver's values."""
        opened: list[int] = self.sites[np.asarray(values)[: self.sites.size] > 0.5].tolist()
        return opened


class Builder:
    """Collects blocks of columns and rows. It starts with `opened`, a 0-1 column per site."""

    def __init__(self, sites: Indices) -> None:
        self.sites = sites
        self._column_blocks: list[Block] = []
        self._row_blocks: list[Block] = []
        self._entries: list[tuple[Floats, Indices, Indices]] = []
        self._objective: list[Term] = []
        self._sense: list[NDArray[np.str_]] = []
        self._limit: list[Floats] = []
        self._width = self._height = 0
        self.opened = self.columns("y", sites)

    def columns(self, stem: str, *labels: Indices) -> Indices:
        """Add columns, and return their numbers in the shape of the labels."""
        block = Block(stem, labels)
        numbers = _numbered(block, self._width)
        self._column_blocks.append(block)
        self._width += numbers.size
        return numbers

    def rows(self, block: Block, terms: list[Term], sense: Sense, limit: ArrayLike) -> None:
        """Add rows. A term's first axes match the block's, and it is summed over any others."""
        numbers = _numbered(block, self._height)
        for coefficients, columns in terms:
            summed = np.broadcast(coefficients, columns).ndim - numbers.ndim
            rows = numbers.reshape(numbers.shape + (1,) * summed)
            values, down, across = np.broadcast_arrays(coefficients, rows, columns)
            self._entries.append((values.ravel(), down.ravel(), across.ravel()))
        self._sense.append(np.full(numbers.size, sense))
        self._limit.append(np.full(numbers.shape, limit, dtype=float).ravel())
        self._row_blocks.append(block)
        self._height += numbers.size

    def maximise(self, terms: list[Term]) -> None:
        """Set the objective."""
        self._objective = terms

    def program(self) -> Program:
        """Assemble what was added so far."""
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        objective = np.zeros(self._width)
        for coefficients, where in self._objective:
            objective[where] += np.asarray(coefficients)
        return Program(
            sites=self.sites,
            objective=objective,
            matrix=matrix,
            sense=np.concatenate(self._sense),
            limit=np.concatenate(self._limit),
            column_blocks=tuple(self._column_blocks),
            row_blocks=tuple(self._row_blocks),
        )


def negated(terms: list[Term]) -> list[Term]:
    """Return the terms with their signs changed."""
    return [(np.negative(coefficients), columns) for coefficients, columns in terms]


def _numbered(block: Block, start: int) -> Indices:
    return np.arange(start, start + int(np.prod(block.shape))).reshape(block.shape)
