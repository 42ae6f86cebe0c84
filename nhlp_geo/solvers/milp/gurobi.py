"""Run a programme on Gurobi, which is optional."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.solvers.milp.job import ABSOLUTE_GAP, FEASIBILITY, NO_LICENCE, Ending, Job

_ENDINGS: dict[int, Ending] = {
    GRB.OPTIMAL: "solved",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",  # shares lie in [0, 1], so never unbounded
    GRB.TIME_LIMIT: "time_limit",
    GRB.INTERRUPTED: "interrupt",
}


def run(job: Job) -> Ending:
    """Solve in a private, silent environment, whose licence is released at the end."""
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            return _solve(model, job)
    except gurobipy.GurobiError as error:
        message = tr("Gurobi could not run: {why}. Check its licence", why=str(error))
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            message = tr(
                "This Gurobi licence is too small for a MILP of {rows:,} rows and {columns:,} "
                "columns. Install a full licence"
            ).fill(rows=job.program.limit.size, columns=job.program.objective.size)
        raise InputError(message + NO_LICENCE) from error


def _solve(model: Any, job: Job) -> Ending:
    program = job.program
    columns = model.addMVar(
        program.objective.size,
        ub=np.where(program.binary, 1.0, np.inf),
        obj=program.objective,
        vtype=np.where(program.binary & (not job.relaxed), GRB.BINARY, GRB.CONTINUOUS),
    )
    model.addMConstr(program.matrix, columns, program.sense, program.limit)
    model.ModelSense = GRB.MAXIMIZE
    options = {
        "Threads": job.threads or 0,
        "MIPGap": job.gap,
        "MIPGapAbs": ABSOLUTE_GAP,
        "FeasibilityTol": FEASIBILITY,
        "IntFeasTol": FEASIBILITY,
        "TimeLimit": job.seconds_left(),
        # Presolve chains the ratios of (16), and its rounding then cuts off feasible plans.
        "Presolve": 0,
    }
    for name, value in options.items():
        model.setParam(name, value)
    opened = columns[: program.sites.size]

    def follow(_: Any, where: int) -> None:
        if where == GRB.Callback.MIP:
            job.bound = model.cbGet(GRB.Callback.MIP_OBJBND)
        elif where == GRB.Callback.MIPSOL:
            job.plans.append(program.plan(model.cbGetSolution(opened)))
        if job.stop.is_set():
            model.terminate()

    model.optimize(follow)
    ending = _ENDINGS.get(model.Status, "failed")
    if ending == "solved":
        job.bound = model.ObjVal if job.relaxed else model.ObjBound
    if not job.relaxed and model.SolCount:
        job.plans.append(program.plan(opened.X))
    return ending
