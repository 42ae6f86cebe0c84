"""Solve the MILP, and check every answer with `evaluate`."""

import math
import time

from nhlp_geo.arguments import number
from nhlp_geo.errors import InputError, NhlpError, NoPlanYetError, unknown_choice
from nhlp_geo.locale import Option, tr
from nhlp_geo.model import Problem, evaluate
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.milp.formulation import forbid, formulate
from nhlp_geo.solvers.milp.job import NO_LICENCE, Job, Solver
from nhlp_geo.solvers.milp.limits import simple_bound
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE, REPORT_EVERY, Outcome, StoppedBy, relative_gap

SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi"}
#: The solver gets this much room on the rules, lest rounding lose a plan that just meets one.
SLACK = 1e-6
#: A solver that has misjudged this many plans is given up on.
MAX_CUTS = 100


def solve_milp(
    problem: Problem,
    *,
    solver: str,
    time_limit: float,
    gap: float = 0.0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Outcome:
    """Solve the paper's MILP on "highs" or "gurobi".

    A solver's tolerances can let through a plan that breaks a rule, or overrate one. Such a plan
    is cut off and the rest is solved again. Each cut plan has been scored exactly, so the larger
    of the best score and the solver's bound on the rest is still a bound.
    """
    deadline = time.monotonic() + time_limit
    run = _solver(solver)
    record = _Record(problem, progress, tr("Solving the MILP on {name}", name=SOLVERS[solver]))
    stopped_by: StoppedBy = "tolerance"
    try:
        builder = formulate(problem, slack=SLACK)
        for cut in range(MAX_CUTS):
            job = record.job = Job(builder.program(), deadline, gap=gap, threads=threads)
            job.run(run, record.report_if_due)
            record.catch_up()
            if record.contradicted:
                break
            if record.within(gap):
                stopped_by = "gap"
                break
            if job.ending != "solved":
                stopped_by = "interrupt" if job.interrupted else "time_limit"
                break
            forbid(builder, job.plans[-1], cut)
        record.report()
    except KeyboardInterrupt:
        record.catch_up()
        stopped_by = "interrupt"
    plans, proved = [record.plan] if record.plan else [], record.within(0)
    if stopped_by == "tolerance" and not (plans or proved):
        raise NoPlanYetError(
            "{name} gave up before it found a plan, and one may still exist. Use `method=search`.",
            name=SOLVERS[solver],
        )
    return Outcome(plans, record.bound, None if proved else stopped_by)


def lp_relaxation(
    problem: Problem, *, method: str = "highs", time_limit: float | None = 60
) -> float:
    """Return the value of the MILP when sites may be opened in part.

    It is an upper bound on the objective. Divided by the optimum, it is the paper's integrality
    gap.

    Parameters
    ----------
    problem
        The problem.
    method
        "highs" or "gurobi".
    time_limit
        Seconds, or None for no limit.

    Returns
    -------
    float
        The value, or minus infinity if even the relaxation is infeasible.

    Raises
    ------
    InputError
        If the MILP is too large, its utilities are too far child_process, or Gurobi cannot run it.
    NhlpError
        If the solver does not finish.
    """
    seconds = math.inf if time_limit in (None, math.inf) else number("time_limit", time_limit)
    deadline, run = time.monotonic() + seconds, _solver(method)
    job = Job(formulate(problem).program(), deadline, relaxed=True)
    job.run(run, lambda: None)
    if job.ending in ("solved", "infeasible"):
        return job.bound if job.ending == "solved" else -math.inf
    if job.ending == "failed":
        raise NhlpError("{name} failed on the relaxation. Try the other one.", name=SOLVERS[method])
    if job.interrupted:
        raise KeyboardInterrupt
    raise NhlpError(
        "The relaxation was not solved in {time:g} s. Raise `time_limit`.", time=seconds
    )


def _solver(name: str) -> Solver:
    """Load a solver on first use."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown_choice(Option("method"), name, SOLVERS)
    if name == "highs":
        from nhlp_geo.solvers.milp.child_process import run

        return run
    try:
        from nhlp_geo.solvers.milp.gurobi import run
    except ImportError as error:
        message = tr("Gurobi is not installed. Run pip install gurobipy")
        raise InputError(message + NO_LICENCE) from error
    return run


class _Record:
    """The best plan and the best bound over all runs of the solver."""

    def __init__(self, problem: Problem, progress: ProgressCallback | None, message: str) -> None:
        self.problem, self.progress, self.message = problem, progress, message
        self.job: Job | None = None
        self.plan: list[int] | None = None
        self.objective = -math.inf
        self.scores: dict[tuple[int, ...], float] = {}
        self.bound_on_rest = self.simple_bound = simple_bound(problem)
        self.contradicted = False
        self.next_report = time.monotonic() + REPORT_EVERY

    @property
    def bound(self) -> float:
        trusted = self.simple_bound if self.contradicted else self.bound_on_rest
        return max(trusted, self.objective)

    def catch_up(self) -> None:
        """Score the solver's new plans, and take its bound."""
        if (job := self.job) is None:
            return
        bound = -math.inf if job.ending == "infeasible" else job.bound
        for plan in list(job.plans):
            if plan and tuple(plan) not in self.scores:
                self._score(plan)
            # A bound below a plan that it should cover shows that the solver went wrong.
            self.contradicted |= self.scores.get(tuple(plan), -math.inf) > bound + PROOF_TOLERANCE
        self.contradicted |= job.ending == "failed" or (bound == -math.inf and bool(job.plans))
        if math.isfinite(bound) or job.ending == "infeasible":
            self.bound_on_rest = min(self.bound_on_rest, bound)

    def within(self, gap: float) -> bool:
        """Tell whether the best plan is that close to the bound, or there is provably none."""
        if self.plan is None:
            return self.bound == -math.inf
        return relative_gap(self.objective, self.bound) <= gap

    def report_if_due(self) -> None:
        """Report on a run that is under way."""
        if time.monotonic() >= self.next_report:
            self.next_report = time.monotonic() + REPORT_EVERY
            self.catch_up()
            self.report()

    def report(self) -> None:
        """Call the progress callback."""
        if self.progress:
            best = None if self.plan is None else self.objective
            bound = self.bound if math.isfinite(self.bound) else None
            gap = None if best is None else relative_gap(best, self.bound)
            self.progress(Progress("solve", self.message, objective=best, bound=bound, gap=gap))

    def _score(self, plan: list[int]) -> None:
        value = evaluate(self.problem, plan)
        score = value.objective if value.feasible else -math.inf
        if score > self.objective:
            self.plan, self.objective = plan, score
        self.scores[tuple(plan)] = score
