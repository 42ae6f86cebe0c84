"""Time the search on the large problems, and print the tables of docs/search.md.

    python benchmarks/search.py [PART ...] [--threads N]

The parts are those of `PARTS`; with none named, all run. Each problem is solved in a process of its
own, so that its peak memory is its own. Times are those of the search, with the kernels loaded.
"""

import argparse
import math
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from instances import BUDGETS, MODELS, NAMES, best_known, instance

from nhlp_geo.model import Problem, evaluate
from nhlp_geo.progress import Progress
from nhlp_geo.solvers.outcome import PROOF_TOLERANCE, relative_gap
from nhlp_geo.solvers.search import Strategy, search

SMALL, MEDIUM, LARGE = NAMES


@dataclass(frozen=True)
class Case:
    """An instance, what is changed in it, and how it is solved."""

    name: str
    max_sites: int
    budget: str = "none"
    model: str = "nominal"
    variant: str = ""
    time_limit: float = 60
    strategy: Strategy = "auto"

    def problem(self) -> Problem:
        """Build the problem."""
        return VARIANTS[self.variant](instance(self.name, self.max_sites, self.budget, self.model))


def stretched(factor: float) -> Callable[[Problem], Problem]:
    """Make buyers surer of their choice, as a logit scale does."""
    return lambda problem: problem.replace(utility=factor * problem.utility)


def with_limits(problem: Problem) -> Problem:
    """Draw capacities of 0.5 to 1.6 even shares of the buyers; ask for 0.45 of a share at least."""
    share, sites = problem.demand.sum() / problem.max_sites, problem.cost.size
    capacity = share * np.random.default_rng(0).uniform(0.5, 1.6, sites)
    return problem.replace(capacity=capacity, min_dwellings=np.full(sites, 0.45 * share))


def with_rivals(problem: Problem) -> Problem:
    """Give every twentieth site to a competitor, and maximise sales."""
    rival = np.arange(problem.cost.size) % 20 == 0
    return problem.replace(role=np.where(rival, "competitor", "candidate"), objective="sales")


def tenfold(problem: Problem) -> Problem:
    """Split each source in ten, whose utilities differ by a normal noise of deviation 0.05."""
    utility = np.repeat(problem.utility, 10, axis=0)
    utility += np.random.default_rng(0).normal(0, 0.05, utility.shape)
    return problem.replace(utility=utility, demand=np.repeat(problem.demand, 10) / 10)


VARIANTS: dict[str, Callable[[Problem], Problem]] = {
    "": lambda problem: problem,
    "utilities × 3": stretched(3),
    "utilities × 10": stretched(10),
    "limits on dwellings": with_limits,
    "sales": with_rivals,
    "sources × 10": tenfold,
}
PARTS = {
    "nominal": [
        Case(name, size, budget, time_limit=300)
        for name, size in [(SMALL, 10), (MEDIUM, 6), (MEDIUM, 10), (LARGE, 6), (LARGE, 10)]
        for budget in BUDGETS
    ],
    "robust": [Case(name, 6, b, model) for name in NAMES for model in MODELS[1:] for b in BUDGETS],
    "growth": [Case(name, 6, "q3", variant=v) for name in NAMES for v in ("", "sources × 10")],
    "harder": [
        *(
            Case(name, 6, variant=variant)
            for name in (MEDIUM, LARGE)
            for variant in ("limits on dwellings", "sales", "utilities × 3", "utilities × 10")
        ),
        Case(MEDIUM, 25, "q3"),
        Case(LARGE, 25, "q3"),
    ],
    "enumeration": [
        Case(name, size, "median", time_limit=600, strategy=strategy)
        for name, size in [(SMALL, 10), (MEDIUM, 6)]
        for strategy in ("enumerate", "branch")
    ],
}


def load_kernels() -> float:
    """Compile the kernels, or load them from the cache; return the seconds that this took."""
    tiny, started = Problem(utility=[[0]], demand=[1], cost=[1], max_sites=1), time.perf_counter()
    search(tiny, time_limit=math.inf, strategy="branch")
    return time.perf_counter() - started


def peak_megabytes() -> str:
    """Return the most memory that this process has held, where the system tells."""
    if sys.platform == "win32":
        return "?"
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f}"


def measure(case: Case, threads: int) -> list[object]:
    """Solve one case, and return its row of the table."""
    load_kernels()
    problem = case.problem()
    reports: list[tuple[float, Progress]] = []
    started = time.perf_counter()
    outcome = search(
        problem,
        time_limit=case.time_limit,
        threads=threads,
        strategy=case.strategy,
        progress=lambda report: reports.append((time.perf_counter() - started, report)),
    )
    seconds = time.perf_counter() - started
    objective = evaluate(problem, outcome.plans[0]).objective
    found = min(t for t, r in reports if (r.objective or -math.inf) > objective - PROOF_TOLERANCE)
    known = "-"
    if case.model == "nominal" and not case.variant and case.max_sites in (6, 10):
        lead = objective - best_known(case.name, case.max_sites, case.budget)
        known = "same" if abs(lead) <= PROOF_TOLERANCE else f"{lead:+.6f}"
    gap = relative_gap(objective, outcome.bound)
    what = case.variant or (case.model if case.strategy == "auto" else case.strategy)
    return [
        *(case.name, case.max_sites, case.budget, what, f"{objective:.6f}", known, f"{found:.2f}"),
        *(f"{seconds:.2f}", f"{gap:.2%}" if gap else "proved", peak_megabytes()),
    ]


def apart(function: Callable[..., object], *arguments: object) -> object:
    """Call a function in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table(cases: list[Case], threads: int) -> Iterator[str]:
    """Yield the lines of a Markdown table."""
    yield (
        "| Instance | Sites | Budget | Case | Objective | Against best known | Plan by (s) "
        "| Time (s) | Gap | Peak (MB) |"
    )
    yield "|---" * 10 + "|"
    for case in cases:
        yield "| " + " | ".join(map(str, apart(measure, case, threads))) + " |"


def main() -> None:
    """Run the parts named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of: compile, {', '.join(PARTS)}")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.parts) - {"compile", *PARTS}:
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for part in options.parts or [*PARTS, "compile"]:
        load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
        print(f"\n{part} ({options.threads} threads{load})\n", flush=True)
        if part == "compile":
            with tempfile.TemporaryDirectory() as folder:
                os.environ["NUMBA_CACHE_DIR"] = folder
                cold, warm = apart(load_kernels), apart(load_kernels)
                del os.environ["NUMBA_CACHE_DIR"]
            print(f"Compiling: {cold:.1f} s. Loading from the cache: {warm:.1f} s.")
        else:
            for line in table(PARTS[part], options.threads):
                print(line, flush=True)


if __name__ == "__main__":
    main()
