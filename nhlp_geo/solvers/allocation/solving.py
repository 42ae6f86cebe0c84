"""`solve_allocation`, and `attempt_allocation` for those to whom no plan is an answer too."""

import math
import time
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from nhlp_geo.arguments import Floats, whole_number
from nhlp_geo.compiling import prepare
from nhlp_geo.errors import InputError, NoPlanYetError
from nhlp_geo.locale import Message
from nhlp_geo.model.allocation import AllocationProblem, size_limits
from nhlp_geo.model.allocation.problem import per_site
from nhlp_geo.model.uncertainty import DemandUncertainty
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.allocation.bounds.interior import Start
from nhlp_geo.solvers.allocation.bounds.relaxation import Node, relax
from nhlp_geo.solvers.allocation.findings import Findings, OutOfTimeError
from nhlp_geo.solvers.allocation.infeasibility import explain
from nhlp_geo.solvers.allocation.rules import linear_rules, meet
from nhlp_geo.solvers.allocation.solution import (
    AllocationOutcome,
    AllocationSolution,
    access_gap,
    checked_allocation,
)
from nhlp_geo.solvers.allocation.tables import Tables
from nhlp_geo.solvers.allocation.tree import Tree
from nhlp_geo.solvers.dispatch import Effort
from nhlp_geo.solvers.outcome import StoppedBy

# Seconds that a first plan, or the reason why there is none, may take whatever the time limit.
_GRACE = 5.0


def solve_allocation(
    problem: AllocationProblem, effort: Effort, progress: ProgressCallback | None = None
) -> AllocationSolution:
    """Find the best sizes, and prove them if time allows. Ctrl-C returns the best so far.

    `progress` is told the objective and its bound as homes within reach, their exponentials.

    Raises
    ------
    InfeasibleError
        No plan fits. The message names the rule, and the nearest figure that can be met.
    NoPlanYetError
        The solver stopped before it knew whether any plan fits.
    """
    outcome = attempt_allocation(problem, effort, progress=progress)
    if outcome.plans:
        return checked_allocation(problem, outcome)
    if outcome.bound == -math.inf:
        raise explain(problem, max(effort.seconds, _GRACE))
    raise NoPlanYetError(
        "The search stopped before it found a plan, and one may still exist. Raise `time_limit`, "
        "or loosen the rules."
    )


def attempt_allocation(
    problem: AllocationProblem,
    effort: Effort,
    *,
    keep: int = 1,
    progress: ProgressCallback | None = None,
    start: ArrayLike | None = None,
) -> AllocationOutcome:
    """Find the `keep` best plans that open different sites, and a bound.

    Among runners-up, an open site builds one dwelling at least, or all that it holds: else the
    second best would be the best plus a speck. `start` is sizes to try first; they may break the
    rules. The time limit leaves out the compiling of kernels on first use.
    """
    if effort.method not in ("auto", "search"):
        raise InputError("Allocations have one solver. Leave `method` out.")
    keep = whole_number("keep", keep, least=1)
    given = None if start is None else per_site(problem, "start", start)
    deadline = time.monotonic() + effort.seconds
    findings = Findings(problem, keep, effort.gap, deadline, progress)
    stopped_by: StoppedBy | None = None
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            _run(findings, given, progress)
    except OutOfTimeError:
        stopped_by = "time_limit"
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    if findings.plans and findings.bound == math.inf:
        findings.prove(_loosest_bound(problem))
    bound = max(findings.bound, findings.best)
    if not stopped_by and findings.plans and (gap := access_gap(findings.best, bound)):
        stopped_by = "gap" if gap <= effort.gap else "tolerance"
    return AllocationOutcome(findings.plans, bound, stopped_by)


def _run(findings: Findings, given: Floats | None, progress: ProgressCallback | None) -> None:
    problem = findings.problem
    low, high = size_limits(problem)
    if given is None or not findings.offer(given * (high > 0)):
        seconds = max(findings.deadline - time.monotonic(), _GRACE)
        first = meet(problem, list(linear_rules(problem).values()), seconds)
        if first.sizes is None:
            if not first.proved:
                raise OutOfTimeError
            findings.prove(-math.inf)
            return
        findings.offer(first.sizes)

    def report(message: Message, done: float) -> None:
        if progress:
            progress(Progress("solve", message, done))

    findings.deadline += prepare([_load_kernels], report if progress else None)
    if findings.keep == 1 or (findings.floor == low).all():
        Tree(Tables(problem), findings).search(given)
        return
    findings.wanted = 1
    Tree(Tables(problem), findings).search(given)
    # The bound of the first search covers all plans; that of the second would not.
    findings.wanted, findings.bound_is_final = findings.keep, True
    least = np.maximum(findings.floor, problem.min_dwellings)
    findings.problem = problem.replace(min_dwellings=least)
    Tree(Tables(findings.problem), findings).search(given)


def _loosest_bound(problem: AllocationProblem) -> float:
    """Give each source all the dwellings on offer at its best site; no worst case is above it."""
    rivals = problem.capacity[problem.role == "competitor"].sum()
    best = problem.demand @ problem.utility.max(axis=1) / problem.demand.sum()
    return float(best + math.log(problem.dwellings + rivals) + 1e-9 * (1 + abs(best)))


@cache
def _libraries() -> ThreadpoolController:
    """Find the BLAS libraries. Their threads only wait on each other, at these sizes."""
    return ThreadpoolController()


@cache
def _load_kernels() -> None:
    doubt = DemandUncertainty(1, 0.5)
    problem = AllocationProblem(
        utility=np.eye(2), demand=[1, 1], dwellings=2, capacity=[2, 2], uncertainty=doubt
    )
    tables, both = Tables(problem), np.ones(2, dtype=bool)
    node = Node(~both, tables.low, tables.high, tables.rows)
    relax(tables, node, Start(tables.high, tables.high), both, -math.inf, 1e-3, lambda _: None)
