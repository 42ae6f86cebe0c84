"""Many solves for one study, here or on an executor."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from nhlp_geo.compiling import NOTICE
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.model import Problem
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.dispatch import Effort, attempt
from nhlp_geo.solvers.solution import Solution, checked_solution

CaseT = TypeVar("CaseT")
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Verdict:
    """How one solve ended. Having no plan is a result here, not an error."""

    status: Status
    solution: Solution | None = None

    @property
    def columns(self) -> list[int]:
        """The plan's sites, if there is one."""
        return self.solution.selected if self.solution else []


def changed(problem: Problem, changes: dict[str, Any]) -> Problem:
    """Return a variant of the problem."""
    return problem.replace(**changes)


def solve_cases(
    make: Callable[[CaseT], Problem],
    cases: Sequence[CaseT],
    effort: Effort,
    *,
    title: str,
    executor: Executor | None,
    progress: ProgressCallback | None,
) -> list[Verdict]:
    """Solve ``make(case)`` for each case. Each problem is made where it is solved."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures.Executor, not {it!r}.", it=executor)
    verdicts: list[Verdict] = []

    def report(solver: Progress | None = None) -> None:
        if progress and solver and solver.message == NOTICE:
            progress(solver)
        elif progress:
            message = tr(
                "{title}: {done} of {all}", title=title, done=len(verdicts), all=len(cases)
            )
            progress(Progress("study", message, len(verdicts) / max(len(cases), 1)))

    if executor is None:
        for case in cases:
            verdicts.append(_verdict(make, effort, report if progress else None, case))
            report()
        return verdicts
    # The executor spreads the work, so each solve keeps to one core.
    task = partial(_verdict, make, replace(effort, threads=1), None)
    futures = [executor.submit(task, case) for case in cases]
    try:
        for future in futures:
            verdicts.append(future.result())
            report()
    finally:
        for future in futures[len(verdicts) :]:
            future.cancel()
    return verdicts


def _verdict(
    make: Callable[[CaseT], Problem],
    effort: Effort,
    progress: ProgressCallback | None,
    case: CaseT,
) -> Verdict:
    problem = make(case)
    outcome = attempt(problem, effort, progress=progress)
    if outcome.stopped_by == "interrupt":
        # The solver took Ctrl-C for itself, but it was meant for the whole batch.
        raise KeyboardInterrupt
    if not outcome.plans:
        return Verdict("infeasible" if outcome.bound == -math.inf else "unknown")
    solution = checked_solution(problem, outcome)
    return Verdict(solution.status, solution)


def loss(best: Any, value: Any) -> Any:
    """Return the fraction of the best objective that a lower value gives up."""
    return (best - value) / np.maximum(np.abs(best), 1e-6)
