"""The search against the paper's MILP on HiGHS, on the 48 problems of its Table 2.

Both get one thread and are timed in CPU seconds, so that waiting for a busy core counts for
neither. HiGHS is stopped and counted at the limit. It needs 40 minutes, so its results are kept
in a file, and a run that was cut short goes on from there.

    python benchmarks/paper_speed.py [--limit 120] [--record FILE] [--highs-only]
"""

import argparse
import hashlib
import json
import statistics
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from paper_problems import Row, problems

import nhlp_geo as ng
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE

TARGET = 1000
REPEATS = 5
Run = dict[str, Any]


def fingerprint(problem: ng.Problem) -> str:
    """Identify a problem and a version of HiGHS, so that no stale result is used."""
    buyers, unit = problem.demand.sum(), problem.cost.max()
    figures = [*problem.utility.ravel(), *problem.demand, *problem.cost / unit]
    figures += [problem.max_sites, problem.budget / buyers / unit]
    text = f"{version('highspy')} {np.round(figures, 6).tolist()}"
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def run_highs(problem: ng.Problem, limit: float) -> Run:
    """Solve the MILP until it is proved or has used `limit` seconds of CPU."""
    started = time.process_time()

    def stop_at_limit(_: ng.Progress) -> None:
        if time.process_time() - started >= limit:
            raise KeyboardInterrupt

    try:
        found = ng.solve(
            problem, method="highs", time_limit=None, threads=1, progress=stop_at_limit
        )
    except ng.NoPlanYetError:
        found = None
    seconds = time.process_time() - started
    # HiGHS can be slow to stop, and that time must not be charged to the next problem.
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    if seconds < limit and (found is None or found.stopped_by == "interrupt"):
        raise KeyboardInterrupt
    return {
        "seconds": min(seconds, limit),
        "proved": found is not None and found.status == "optimal",
        "selected": found and found.selected,
        "objective": found and found.objective,
        "bound": found and found.bound,
    }


def highs_runs(cases: dict[Row, ng.Problem], limit: float, record: Path) -> dict[Row, Run]:
    """Return a run of HiGHS for each problem, making those that the record lacks."""
    lines = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    known = {run["problem"]: run for run in map(json.loads, lines)}
    record.parent.mkdir(parents=True, exist_ok=True)
    runs = {}
    for row, problem in cases.items():
        run = known.get(key := fingerprint(problem))
        if run is None or (not run["proved"] and run["seconds"] < limit):
            run = {"problem": key, "row": str(row), **run_highs(problem, limit)}
            with record.open("a", encoding="utf-8") as file:
                file.write(f"{json.dumps(run)}\n")
            print(f"HiGHS on {row}: {run['seconds']:.1f} s", file=sys.stderr)
        runs[row] = run
    return runs


def run_search(problem: ng.Problem) -> tuple[ng.Solution, float]:
    """Return the default method's answer and its mean CPU time, once its kernels are loaded."""
    found = ng.solve(problem, threads=1)
    started, calls = time.process_time(), 0
    # Windows counts CPU time in steps of 16 ms.
    while calls < REPEATS or time.process_time() - started < 0.2:
        ng.solve(problem, threads=1)
        calls += 1
    return found, (time.process_time() - started) / calls


def agree(found: ng.Solution, run: Run) -> bool:
    """Tell whether the search proved an optimum that lies between HiGHS's plan and its bound."""
    return found.status == "optimal" and (
        run["selected"] is None
        or run["objective"] - PROOF_TOLERANCE <= found.objective <= run["bound"] + PROOF_TOLERANCE
    )


def main() -> None:
    """Print both times for each problem, and fail if the target is missed or an answer differs."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--limit", type=float, default=120, help="CPU seconds for each HiGHS run")
    parser.add_argument("--record", type=Path, default=Path("build/paper_speed.jsonl"))
    parser.add_argument("--highs-only", action="store_true", help="only fill the record")
    options = parser.parse_args()
    cases = problems()
    runs = highs_runs(cases, options.limit, options.record)
    if options.highs_only:
        return
    print("problem                HiGHS s  proved  search ms      ratio  agree")
    ratios, differ = {}, 0
    for row, run in runs.items():
        found, seconds = run_search(cases[row])
        ratios[row] = min(run["seconds"], options.limit) / seconds
        differ += not agree(found, run)
        print(
            f"{row}  {run['seconds']:7.1f}  {run['proved']!s:6}  {1000 * seconds:9.2f}  "
            f"{ratios[row]:9,.0f}  {agree(found, run)}"
        )
    mean = statistics.geometric_mean(ratios.values())
    proved = sum(run["proved"] for run in runs.values())
    print(f"HiGHS {version('highspy')} proved {proved} of {len(runs)}; {differ} answers differ.")
    print(f"Geometric mean {mean:,.0f} (target {TARGET:,}); least {min(ratios.values()):,.0f}.")
    sys.exit(bool(differ) or mean < TARGET)


if __name__ == "__main__":
    main()
