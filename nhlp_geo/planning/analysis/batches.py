"""Many solves for one study, here or on an executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from nhlp_geo.arguments import Floats
from nhlp_geo.compiling import NOTICE
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.planning.models import Attempt, Model
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.dispatch import Effort
from nhlp_geo.solvers.outcome import REPORT_EVERY

CaseT = TypeVar("CaseT")


def solve_cases(
    make: Callable[[CaseT], Model[Any]],
    cases: Sequence[CaseT],
    effort: Effort,
    *,
    title: str,
    executor: Executor | None,
    progress: ProgressCallback | None,
    start: Floats | None = None,
) -> list[Attempt]:
    """Solve ``make(case)`` for each case. Each problem is made where it is solved."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures.Executor, not {it!r}.", it=executor)
    done: list[Attempt] = []

    def report(solver: Progress | None = None) -> None:
        if progress and solver and solver.message == NOTICE:
            progress(solver)
        elif progress:
            message = tr("{title}: {done} of {all}", title=title, done=len(done), all=len(cases))
            progress(Progress("study", message, len(done) / max(len(cases), 1)))

    if executor is None:
        for case in cases:
            done.append(_attempt(make, effort, report if progress else None, start, case))
            report()
        return done
    # The executor spreads the work, so each solve keeps to one core.
    task = partial(_attempt, make, replace(effort, threads=1), None, start)
    futures = [executor.submit(task, case) for case in cases]
    try:
        for future in futures:
            # Reports go on during a long wait, so that a callback can cancel.
            while isinstance(executor, Executor) and wait([future], REPORT_EVERY).not_done:
                report()
            done.append(future.result())
            report()
    finally:
        for future in futures[len(done) :]:
            future.cancel()
    return done


def _attempt(
    make: Callable[[CaseT], Model[Any]],
    effort: Effort,
    progress: ProgressCallback | None,
    start: Floats | None,
    case: CaseT,
) -> Attempt:
    attempt = make(case).attempt(effort, 1, progress, start)
    if attempt.stopped_by == "interrupt":
        # The solver took Ctrl-C for itself, but it was meant for the whole batch.
        raise KeyboardInterrupt
    return attempt
