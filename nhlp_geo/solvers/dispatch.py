"""`solve`: one entry to the search and to the MILP."""

import math
import time
from dataclasses import dataclass
from functools import partial

from nhlp_geo.arguments import number, whole_number
from nhlp_geo.errors import InputError, NoPlanYetError, unknown_choice
from nhlp_geo.locale import Option, tr
from nhlp_geo.model import Problem
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.infeasibility import explain, obvious_conflict
from nhlp_geo.solvers.outcome import Outcome
from nhlp_geo.solvers.search import search
from nhlp_geo.solvers.solution import Solution, checked_solution

METHODS = ("auto", "search", "highs", "gurobi")
# Finding out why no plan fits gets at least this many seconds, even past the time limit.
_EXPLAINING = 2


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How to solve, and when to stop: the options of `solve`, checked."""

    method: str = "auto"
    time_limit: float | None = 60
    gap: float = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown_choice(Option("method"), self.method, METHODS)
        endless = self.time_limit is None or self.time_limit == math.inf
        seconds = None if endless else number("time_limit", self.time_limit)
        object.__setattr__(self, "time_limit", seconds)
        object.__setattr__(self, "gap", number(tr("`gap` (0.02 for 2 %)"), self.gap, most=1))
        if self.threads is not None:
            object.__setattr__(self, "threads", whole_number("threads", self.threads, least=1))

    @property
    def seconds(self) -> float:
        """The time limit, infinite if there is none."""
        return math.inf if self.time_limit is None else self.time_limit


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float | None = 60,
    gap: float = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Solution:
    """Find the best plan, and prove it if time allows.

    Ctrl-C stops the solver, which then returns the best plan so far.

    Parameters
    ----------
    problem
        The problem.
    method
        "search" is branch and bound, and "auto" that or plain enumeration, whichever is quicker.
        "highs" and "gurobi" run the paper's MILP, which is far slower.
    time_limit
        Seconds, or None for no limit.
    gap
        Stop once no plan can be better by more than this fraction.
    threads
        How many cores to use; all by default.
    progress
        Called with a `Progress` as the plan and the bound improve.

    Raises
    ------
    InfeasibleError
        No plan fits. The message names the rule, or the smallest budget that would do.
    NoPlanYetError
        The solver stopped before it knew whether any plan fits.
    """
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        raise InputError("solve takes a Problem, not {kind}. For layers: locate.", kind=kind)
    effort = Effort(method=method, time_limit=time_limit, gap=gap, threads=threads)
    started = time.monotonic()
    outcome = attempt(problem, effort, progress=progress)
    if outcome.plans:
        return checked_solution(problem, outcome)
    if outcome.bound == -math.inf:
        left = max(effort.seconds - (time.monotonic() - started), _EXPLAINING)
        raise explain(problem, time_limit=left, threads=effort.threads)
    stopped = outcome.stopped_by == "interrupt"
    raise NoPlanYetError(
        "No plan was found yet {when}, and one may still exist. Allow more time (`time_limit`), "
        "or loosen the budget or the site rules.",
        when=tr("when the search was stopped") if stopped else tr("in time"),
    )


def attempt(
    problem: Problem, effort: Effort, *, keep: int = 1, progress: ProgressCallback | None = None
) -> Outcome:
    """Run the chosen solver. Only the search can `keep` more than one plan."""
    if obvious_conflict(problem):
        return Outcome([], -math.inf)
    if effort.method in ("auto", "search"):
        run = partial(search, strategy="auto" if effort.method == "auto" else "branch", keep=keep)
    else:
        from nhlp_geo.solvers.milp import solve_milp

        run = partial(solve_milp, solver=effort.method)
    return run(
        problem,
        time_limit=effort.seconds,
        gap=effort.gap,
        threads=effort.threads,
        progress=progress,
    )
