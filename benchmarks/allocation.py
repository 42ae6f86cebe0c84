"""Time the allocation solver, and print the tables of docs/allocation-solver.md.

    python benchmarks/allocation.py [PART ...] [--time-limit SECONDS]

The parts are those of `PARTS`, and `baseline`; with none named, all run. Each problem is solved in
a process of its own, so that its peak memory is its own. Times are those of the solver, with the
kernels loaded. The baseline's SCIP column needs pyscipopt. The exit status is 1 if a row misses its
target.
"""

import argparse
import math
import os
import sys
import time
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np
from allocation_baseline import outer_approximation, scip
from allocation_problems import (
    ILE_DE_FRANCE,
    MODELS,
    REGIONS,
    VAL_D_OISE,
    VARIANTS,
    Case,
    best_known,
)
from search import apart, peak_megabytes

from nhlp_geo.model.allocation import AllocationProblem
from nhlp_geo.progress import Progress
from nhlp_geo.solvers.allocation import (
    access_gap,
    attempt_allocation,
    checked_allocation,
    solve_allocation,
)
from nhlp_geo.solvers.dispatch import Effort


@dataclass(frozen=True)
class Run:
    """A case and its target: a `gap` (0 for a proof, None for no target) within `seconds`.

    A `rerun` forbids the largest site of the best plan, and starts from that plan.
    """

    case: Case
    gap: float | None = None
    seconds: float = 60
    megabytes: float = 2000
    rerun: bool = False


KNOWN = best_known()
SMALL = [case for case in KNOWN if case.name == VAL_D_OISE]
LARGE = [case for case in KNOWN if case.name == ILE_DE_FRANCE]
FREE = Case(ILE_DE_FRANCE, None, least=0)
PARTS = {
    "known": [*(Run(case, 0, 10) for case in SMALL), *(Run(case, 0.01) for case in LARGE)],
    "unlimited": [Run(FREE, 0, 2), Run(replace(FREE, least=10))],
    "uncertainty": [
        *(Run(replace(case, model=model), 0.01) for model in MODELS for case in SMALL[1:3]),
        *(Run(replace(LARGE[0], model=model)) for model in MODELS[:2]),
    ],
    "growth": [Run(replace(case, split=n)) for case in (SMALL[0], FREE, LARGE[0]) for n in (1, 10)],
    "rerun": [Run(case, 0, 3, rerun=True) for case in SMALL],
    "rules": [
        Run(replace(case, variant=variant))
        for case in (SMALL[3], LARGE[1])
        for variant in VARIANTS
        if variant
    ],
    "jitter": [Run(replace(case, jitter=seed)) for case in (SMALL[2], LARGE[0]) for seed in (1, 2)],
    "regions": [Run(Case(name, 50, least=0), 0.03, 240, 4000) for name in REGIONS],
}
HEADER = ["Territory", "Sources × sites", "Sites", "Budget", "Case"]


def described(case: Case, problem: AllocationProblem) -> list[object]:
    """Return the cells that say what a problem is."""
    changes = [
        case.model * (case.model != "nominal"),
        case.variant,
        "no least size" * (case.least == 0),
        f"jitter {case.jitter}" * (case.jitter is not None),
    ]
    size = "{:,} × {:,}".format(*problem.utility.shape)
    return [case.name, size, case.max_sites or "any", case.budget, ", ".join(filter(None, changes))]


def percent(objective: float, bound: float) -> str:
    """Return a gap as a cell."""
    if not math.isfinite(objective):
        return "no plan"
    gap = access_gap(objective, bound)
    return f"{gap:.2%}" if gap else "proved"


def measure(run: Run, seconds: float) -> list[object]:
    """Solve one case, and return its row, whose last cell says whether it met its target."""
    solve_allocation(
        AllocationProblem(utility=[[0]], demand=[1], dwellings=1, capacity=1), Effort()
    )
    problem, start = run.case.problem(), None
    if run.rerun:
        start = solve_allocation(problem, Effort()).sizes
        banned = np.arange(start.size) == start.argmax()
        problem = problem.replace(role=np.where(banned, "excluded", "candidate"))
    reports: list[tuple[float, Progress]] = []
    started, used = time.perf_counter(), time.process_time()
    outcome = attempt_allocation(
        problem,
        Effort(time_limit=seconds),
        start=start,
        progress=lambda report: reports.append((time.perf_counter() - started, report)),
    )
    took, used = time.perf_counter() - started, time.process_time() - used
    best, peak = checked_allocation(problem, outcome), peak_megabytes()
    homes = math.exp(best.objective)
    reports.append((took, Progress("solve", "", objective=homes, gap=best.gap)))
    found = min(t for t, r in reports if (r.objective or 0) > homes * (1 - 1e-4))
    lead = None if run.rerun or run.case not in KNOWN else best.objective - KNOWN[run.case]
    target = "-"
    if run.gap is not None:
        times = [t for t, r in reports if r.gap is not None and r.gap <= run.gap]
        met = min(times, default=math.inf) <= run.seconds and (lead or 0) > -1e-4
        met = met and (peak == "?" or float(peak) <= run.megabytes)
        target = f"{run.gap:.0%}" if run.gap else "proof"
        target += f" in {run.seconds:g} s: " + (f"{times[0]:.1f} s" if met else "MISSED")
    known = "-" if lead is None else f"{math.expm1(lead):+.2%}" if abs(lead) > 1e-5 else "same"
    return [
        *described(run.case, problem),
        *(f"{best.objective:.6f}", known, f"{found:.1f}", f"{took:.1f}", f"{used:.1f}"),
        *(percent(best.objective, best.bound), peak, target),
    ]


def compare(case: Case, seconds: float) -> list[object]:
    """Give one case to each solver in turn, with the same time limit."""
    problem = case.problem()
    solve_allocation(problem, Effort(time_limit=0))

    def ours(problem: AllocationProblem, seconds: float) -> tuple[float, float]:
        solution = solve_allocation(problem, Effort(time_limit=seconds))
        return solution.objective, solution.bound

    cells = described(case, problem)
    for solver in (ours, scip, outer_approximation):
        if solver is scip and not find_spec("pyscipopt"):
            cells.append("not installed")
            continue
        started = time.perf_counter()
        objective, bound = solver(problem, seconds)
        value = f"{objective:.4f}, " * math.isfinite(objective)
        cells.append(f"{value}{percent(objective, bound)}, {time.perf_counter() - started:.1f} s")
    return cells


def show(cells: list[object], *, header: bool = False) -> None:
    """Print a line of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def main() -> None:
    """Run the parts named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = [*PARTS, "baseline"]
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(names)}")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    if unknown := set(options.parts) - {*names}:
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    missed = False
    for part in options.parts or names:
        load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
        print(f"\n{part} (limit {options.time_limit:g} s{load})\n")
        if part == "baseline":
            show([*HEADER, "nhlp-geo", "SCIP", "Tangents on HiGHS"], header=True)
            for case in (*KNOWN, FREE):
                show(apart(compare, case, options.time_limit))
            continue
        results = ["Objective", "Against best known", "Plan by (s)", "Time (s)", "CPU (s)", "Gap"]
        show([*HEADER, *results, "Peak (MB)", "Target"], header=True)
        for run in PARTS[part]:
            show(row := apart(measure, run, options.time_limit))
            missed |= row[-1].endswith("MISSED")
    sys.exit(missed)


if __name__ == "__main__":
    main()
