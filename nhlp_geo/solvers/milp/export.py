"""The MILP as an MPS or LP file.

The solvers' own writers are not used: they round the coefficients, and they open files by narrow
names, which accents break on Windows.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.model import Problem
from nhlp_geo.solvers.milp.formulation import formulate
from nhlp_geo.solvers.milp.program import Block, Program
from nhlp_geo.storage import replacing

HEADING = "nhlp-geo MILP, format version 1. Sources and sites are numbered from 0."


def write_milp(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the problem's MILP to a file, for any solver to read.

    ``y_j`` is 1 if site (column) j opens, and ``x_i_j`` is the share of source i that chooses it.

    Parameters
    ----------
    problem
        The problem.
    path
        A name that ends in ``.mps`` (free MPS) or ``.lp`` (CPLEX LP). An existing file is
        replaced once the new one is whole.
    """
    target = Path(path)
    spell = {".mps": _mps, ".lp": _lp}.get(target.suffix.lower())
    if spell is None:
        raise InputError("{file}: the name of a MILP file must end in .mps or .lp.", file=target)
    program = formulate(problem).program()
    try:
        with replacing(target) as scratch, scratch.open("w", encoding="ascii") as file:
            file.writelines(f"{line}\n" for line in spell(program))
    except OSError as error:
        message = tr("{file} cannot be written ({why}). Close it or choose another path.")
        raise InputError(message, file=target, why=error.strerror) from error


def _mps(program: Program) -> Iterator[str]:
    columns, rows = _names(program.column_blocks), _names(program.row_blocks)
    yield from (f"* {HEADING}", "NAME nhlp", "OBJSENSE", "    MAX", "ROWS", " N objective")
    letters = {"<": "L", "=": "E", ">": "G"}
    yield from (f" {letters[sense]} {row}" for sense, row in zip(program.sense, rows, strict=True))
    yield from ("COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    matrix = program.matrix.tocsc()
    for k, (column, gain) in enumerate(zip(columns, program.objective.tolist(), strict=True)):
        if k == program.sites.size:
            yield "    MARKER 'MARKER' 'INTEND'"
        if gain:
            yield f"    {column} objective {gain!r}"
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        for row, value in zip(matrix.indices[span], matrix.data[span].tolist(), strict=True):
            yield f"    {column} {rows[row]} {value!r}"
    yield "RHS"
    limits = zip(rows, program.limit.tolist(), strict=True)
    yield from (f"    RHS {row} {limit!r}" for row, limit in limits if limit)
    yield "BOUNDS"
    yield from (f" UP BOUND {column} 1" for column in columns[: program.sites.size])
    yield "ENDATA"


def _lp(program: Program) -> Iterator[str]:
    columns, matrix = _names(program.column_blocks), program.matrix

    def total(values: list[float], where: list[int]) -> str:
        terms = [f"{v:+} {columns[k]}" for v, k in zip(values, where, strict=True) if v]
        # Some readers cut long lines, and none takes an empty sum.
        lines = (" ".join(terms[start : start + 4]) for start in range(0, len(terms), 4))
        return "\n   ".join(lines) or f"0 {columns[0]}"

    yield from (f"\\ {HEADING}", "Maximize")
    yield f" objective: {total(program.objective.tolist(), list(range(len(columns))))}"
    yield "Subject To"
    signs = {"<": "<=", "=": "=", ">": ">="}
    for k, row in enumerate(_names(program.row_blocks)):
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        left = total(matrix.data[span].tolist(), matrix.indices[span].tolist())
        yield f" {row}: {left} {signs[program.sense[k]]} {float(program.limit[k])!r}"
    yield "Binaries"
    yield from (f" {column}" for column in columns[: program.sites.size])
    yield "End"


def _names(blocks: tuple[Block, ...]) -> list[str]:
    return [name for block in blocks for name in block.names()]
