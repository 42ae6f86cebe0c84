"""The exact search."""

import math
import time
from typing import Literal

import numpy as np

from nhlp_geo.model.problem import Problem
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.outcome import Outcome, StoppedBy
from nhlp_geo.solvers.search.enumeration import enumerate_plans
from nhlp_geo.solvers.search.findings import Findings
from nhlp_geo.solvers.search.judge import new_desk
from nhlp_geo.solvers.search.lanes import zero_lanes
from nhlp_geo.solvers.search.nodes import halve, roots
from nhlp_geo.solvers.search.tables import Tables

Strategy = Literal["auto", "branch", "enumerate"]


def search(
    problem: Problem,
    *,
    time_limit: float,
    gap: float = 0.0,
    threads: int | None = None,
    keep: int = 1,
    strategy: Strategy = "auto",
    progress: ProgressCallback | None = None,
) -> Outcome:
    """Find the `keep` best plans, or the best within the time limit and a bound."""
    del gap, threads, strategy
    return _run(Tables(problem), time_limit, keep, progress)


def least_spending(problem: Problem, *, time_limit: float, threads: int | None = None) -> Outcome:
    """Find the plan that spends least in its worst case, under every rule but the budget."""
    del threads
    return _run(Tables(problem, thrifty=True), time_limit, 1, None)


def _run(
    tables: Tables, time_limit: float, keep: int, progress: ProgressCallback | None
) -> Outcome:
    findings = Findings(tables, keep)
    desk = new_desk(tables, findings.signals, keep)
    blocks, depth = len(tables.rough.demand), tables.longest + 1
    scratch = zero_lanes(depth, blocks, 3), np.zeros((5, depth), np.int64), np.zeros((4, depth))
    stack = roots(tables)[::-1]
    deadline, report = math.inf, 0.0
    stopped_by: StoppedBy | None = None
    try:
        while stack:
            now = time.monotonic()
            if now > deadline:
                stopped_by = "time_limit"
                break
            if progress and now > report:
                report = now + 0.25
                progress(Progress("solve", "Trying plans"))
            node = stack.pop()
            if node.plan_count() * blocks > 1e7:
                stack += halve(node, tables.twin.tolist())
                continue
            where = node.sites, node.areas, np.zeros(node.sites.size), math.inf
            enumerate_plans(tables.exact, tables.rough, desk, tables.twin, *where, *scratch)
            findings.collect(desk)
            deadline = min(deadline, time.monotonic() + max(time_limit, 0.05))
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    return Outcome(findings.plans(), tables.ceiling if stopped_by else findings.best, stopped_by)
