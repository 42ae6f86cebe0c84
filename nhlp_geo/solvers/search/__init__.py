"""The exact search: branch and bound over areas of sites, or plain enumeration."""

import dataclasses
import math
import time
from typing import Literal

from nhlp_geo.model.problem import Problem
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.outcome import Outcome
from nhlp_geo.solvers.search.kernels.tables import Tables, spending_unit
from nhlp_geo.solvers.search.running import Run

Strategy = Literal["auto", "branch", "enumerate"]

# Up to this many plans × blocks of rows, trying every plan is quicker than bounding.
_ENUMERABLE = 3_000_000


def search(
    problem: Problem,
    *,
    time_limit: float,
    gap: float = 0.0,
    threads: int | None = None,
    keep: int = 1,
    strategy: Strategy = "auto",
    by_spending: bool = False,
    progress: ProgressCallback | None = None,
) -> Outcome:
    """Find the `keep` best plans, or the best within the time limit and a bound.

    Plans of equal worth rank by fewest sites, then lowest columns, so a search that finishes always
    gives the same answer. The time limit leaves out the compiling of kernels on first use.
    `by_spending` is for `least_spending`.
    """
    deadline = time.monotonic() + time_limit
    try:
        tables = Tables(problem, by_spending=by_spending)
        bounded = strategy == "branch" or (strategy == "auto" and tables.work > _ENUMERABLE)
        run = Run(tables, keep=keep, bounded=bounded, progress=progress)
    except KeyboardInterrupt:
        return Outcome([], math.inf, "interrupt")
    return run.finish(deadline=deadline, gap=gap, threads=threads)


def least_spending(problem: Problem, *, time_limit: float, threads: int | None = None) -> Outcome:
    """Find the plan that spends least in its worst case, under every rule but the budget.

    The bound is on minus the spending.
    """
    outcome = search(problem, time_limit=time_limit, threads=threads, by_spending=True)
    return dataclasses.replace(outcome, bound=outcome.bound * spending_unit(problem))
