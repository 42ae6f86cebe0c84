"""Run a programme on HiGHS."""

from typing import Any

import highspy
import numpy as np

from nhlp_geo.solvers.milp.job import ABSOLUTE_GAP, FEASIBILITY, Ending, Job

_Status = highspy.HighsModelStatus
_ENDINGS: dict[_Status, Ending] = {
    _Status.kOptimal: "solved",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",  # shares lie in [0, 1], so never unbounded
    _Status.kTimeLimit: "time_limit",
    _Status.kInterrupt: "interrupt",
}


def run(job: Job) -> Ending:
    """Solve, on a thread that has not run HiGHS before.

    HiGHS keeps one pool of workers per calling thread and cannot resize it, so a fresh thread is
    what lets `threads` change from call to call, and leaves the user's own HiGHS alone.
    """
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {
        "output_flag": False,
        "threads": job.threads or 0,
        "mip_rel_gap": job.gap,
        "mip_abs_gap": ABSOLUTE_GAP,
        "mip_feasibility_tolerance": FEASIBILITY,
        # Presolve chains the ratios of (16), and its rounding then cuts off feasible plans.
        "presolve": "off",
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if _load(highs, job) == highspy.HighsStatus.kError:
        return "failed"
    _follow(highs, job)
    highs.setOptionValue("time_limit", job.seconds_left())
    try:
        highs.run()
    finally:
        # Without this, a thread that ends while its workers are starting can hang on Windows.
        highspy.Highs.resetGlobalScheduler(False)
    ending, info = _ENDINGS.get(highs.getModelStatus(), "failed"), highs.getInfo()
    if ending == "solved":
        job.bound = info.objective_function_value if job.relaxed else info.mip_dual_bound
    if not job.relaxed and highs.getSolution().value_valid:
        job.plans.append(job.program.plan(highs.getSolution().col_value))
    return ending


def _load(highs: Any, job: Job) -> Any:
    program, matrix = job.program, job.program.matrix
    return highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        program.objective,
        np.zeros_like(program.objective),
        np.where(program.binary, 1.0, np.inf),
        np.where(program.sense == "<", -np.inf, program.limit),
        np.where(program.sense == ">", np.inf, program.limit),
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.binary & (not job.relaxed)).astype(np.int32),
    )


def _follow(highs: Any, job: Job) -> None:
    def obey_stop(event: Any) -> None:
        if job.stop.is_set():
            event.interrupt()

    def note_bound(event: Any) -> None:
        job.bound = event.data_out.mip_dual_bound
        obey_stop(event)

    def note_plan(event: Any) -> None:
        job.plans.append(job.program.plan(event.data_out.mip_solution))

    highs.cbSimplexInterrupt.subscribe(obey_stop)
    highs.cbIpmInterrupt.subscribe(obey_stop)
    highs.cbMipInterrupt.subscribe(note_bound)
    highs.cbMipImprovingSolution.subscribe(note_plan)
