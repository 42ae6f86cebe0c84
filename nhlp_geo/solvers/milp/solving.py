"""Solve the MILP, and let `evaluate` judge every answer."""

import math
import time

from nhlp_geo.errors import InputError, NhlpError, unknown_choice
from nhlp_geo.model import Problem, evaluate
from nhlp_geo.model.arguments import positive
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.milp.formulation import forbid, formulate
from nhlp_geo.solvers.milp.job import Job, Solver
from nhlp_geo.solvers.milp.limits import simple_bound
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE, Outcome, StoppedBy, relative_gap

SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi"}
#: The solver gets this much room on the rules, lest rounding lose a plan that just meets one.
SLACK = 1e-6
MAX_CUTS = 100
REPORT_EVERY = 0.5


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
    record = _Record(problem, progress)
    try:
        builder, run = formulate(problem, slack=SLACK), _solver(solver)
        record.message = f"Solving the MILP on {SOLVERS[solver]}"
        record.report()
        for cut in range(MAX_CUTS):
            job = record.job = Job(builder.program(), deadline, gap=gap, threads=threads)
            job.start(run)
            job.wait(record.report)
            record.catch_up()
            if record.contradicted:
                break
            if record.within(gap):
                return record.outcome("gap")
            if job.ending != "solved":
                return record.outcome("interrupt" if job.interrupted else "time_limit")
            forbid(builder, job.plans[-1], cut)
    except KeyboardInterrupt:
        record.catch_up()
        return record.outcome("interrupt")
    return record.outcome("tolerance")


def lp_relaxation(problem: Problem, *, solver: str = "highs", time_limit: float = 60) -> float:
    """Return the value of the MILP when sites may be opened in part.

    It is an upper bound on the objective. Divided by the optimum, it is the paper's integrality
    gap.

    Parameters
    ----------
    problem
        The problem.
    solver
        "highs" or "gurobi".
    time_limit
        In seconds.

    Returns
    -------
    float
        The value, or minus infinity if even the relaxation is infeasible.

    Raises
    ------
    InputError
        If the MILP is too large, its utilities are too far apart, or Gurobi cannot run it.
    NhlpError
        If the solver does not finish.
    """
    seconds = time_limit if time_limit == math.inf else positive("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    job = Job(formulate(problem).program(), deadline, relaxed=True)
    job.start(_solver(solver))
    job.wait(lambda: None)
    if job.ending in ("solved", "infeasible"):
        return job.bound if job.ending == "solved" else -math.inf
    if job.ending == "failed":
        raise NhlpError(f"{SOLVERS[solver]} failed on the relaxation. Try the other solver.")
    if job.interrupted:
        raise KeyboardInterrupt
    raise NhlpError(f"The relaxation was not solved in {seconds:g} s. Raise time_limit.")


def _solver(name: str) -> Solver:
    """Load a solver on first use."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown_choice("solver", name, SOLVERS)
    if name == "highs":
        from nhlp_geo.solvers.milp.highs import run

        return run
    try:
        from nhlp_geo.solvers.milp.gurobi import run
    except ImportError as error:
        raise InputError(
            "Gurobi is not installed. Run `pip install gurobipy`, or use the method 'search' or "
            "'highs', which need no licence."
        ) from error
    return run


class _Record:
    """The best plan and the best bound over all runs of the solver."""

    def __init__(self, problem: Problem, progress: ProgressCallback | None) -> None:
        self.problem, self.progress, self.message = problem, progress, ""
        self.job: Job | None = None
        self.plan: list[int] | None = None
        self.objective = -math.inf
        self.scores: dict[tuple[int, ...], float] = {}
        self.bound_on_rest = self.simple_bound = simple_bound(problem)
        self.contradicted = False
        self.next_report = -math.inf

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
        self.contradicted |= job.ending == "failed"
        if math.isfinite(bound) or job.ending == "infeasible":
            self.bound_on_rest = min(self.bound_on_rest, bound)

    def within(self, gap: float) -> bool:
        """Tell whether the best plan is that close to the bound, or there is provably none."""
        if self.plan is None:
            return self.bound == -math.inf
        return relative_gap(self.objective, self.bound) <= gap

    def outcome(self, stopped_by: StoppedBy) -> Outcome:
        """Return the result. Why it stopped no longer matters once there is a proof."""
        plans = [] if self.plan is None else [self.plan]
        return Outcome(plans, self.bound, None if self.within(0) else stopped_by)

    def report(self) -> None:
        """Call the progress callback if it is due."""
        if self.progress is None or time.monotonic() < self.next_report:
            return
        self.next_report = time.monotonic() + REPORT_EVERY
        self.catch_up()
        found = self.plan is not None
        self.progress(
            Progress(
                "solve",
                self.message,
                objective=self.objective if found else None,
                bound=self.bound if math.isfinite(self.bound) else None,
                gap=relative_gap(self.objective, self.bound) if found else None,
            )
        )

    def _score(self, plan: list[int]) -> None:
        value = evaluate(self.problem, plan)
        score = value.objective if value.feasible else -math.inf
        if score > self.objective:
            self.plan, self.objective = plan, score
        self.scores[tuple(plan)] = score
