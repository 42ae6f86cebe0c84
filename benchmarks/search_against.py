"""Time the cases of search.py here and in another checkout, such as that of the last release.

    git worktree add ../release COMMIT
    python benchmarks/search_against.py ../release [INSTANCE ...]

The two take turns on each case, on one thread, and the least of their CPU times counts.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from instances import FOLDER, NAMES
from search import PARTS, Case

# A case is repeated up to so many times, while it has taken less than so many seconds.
TURNS, SECONDS = 9, 8
TIMER = """
import json, sys, time
from search import Case, load_kernels, search
load_kernels()
for line in sys.stdin:
    problem, started = Case(**json.loads(line)).problem(), time.process_time()
    search(problem, time_limit=60, threads=1)
    print(time.process_time() - started, flush=True)
"""


def timer(checkout: Path) -> subprocess.Popen[str]:
    """Start a process that solves cases with the code of a checkout."""
    paths = {"PYTHONPATH": str(checkout.resolve()), "NHLP_GEO_SHARED": str(FOLDER.parent.resolve())}
    return subprocess.Popen(
        [sys.executable, "-c", TIMER],
        cwd=checkout / "benchmarks",
        env=os.environ | paths,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def least_times(case: Case, timers: list[subprocess.Popen[str]]) -> list[float]:
    """Return the least CPU time that each of the processes takes."""
    times: list[list[float]] = [[] for _ in timers]
    while len(times[0]) < TURNS and sum(map(sum, times)) < SECONDS:
        for process, taken in zip(timers, times, strict=True):
            print(json.dumps(asdict(case)), file=process.stdin, flush=True)
            taken.append(float(process.stdout.readline()))
    return [min(taken) for taken in times]


def main() -> None:
    """Print each case, then the ratios for each instance."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("instances", nargs="*", help=f"any of: {', '.join(NAMES)}")
    options = parser.parse_args()
    cases = [case for part in ("nominal", "robust", "growth", "harder") for case in PARTS[part]]
    with timer(options.other) as other, timer(Path(__file__).parents[1]) as ours:
        for name in options.instances or NAMES:
            times = []
            for case in (case for case in cases if case.name == name):
                there, here = least_times(case, [other, ours])
                times.append((there, here))
                what = f"{name}, {case.max_sites}, {case.budget}, {case.variant or case.model}"
                print(f"{what:58} {there:7.3f} s there {here:7.3f} s here", flush=True)
            ratios = [here / there for there, here in times]
            there, here = map(sum, zip(*times, strict=True))
            print(
                f"Here over there: {here / there:.2f} in all, "
                f"{statistics.geometric_mean(ratios):.2f} as a geometric mean, "
                f"{min(ratios):.2f} to {max(ratios):.2f}\n"
            )


if __name__ == "__main__":
    main()
