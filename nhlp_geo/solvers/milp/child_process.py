"""Run HiGHS in a process of its own, which can be ended at once.

On a large programme HiGHS heeds neither its time limit nor a request to stop for tens of seconds.
"""

import contextlib
import json
import math
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from typing import IO, cast

from nhlp_geo.solvers.milp import highs
from nhlp_geo.solvers.milp.job import Ending, Job
from nhlp_geo.solvers.outcome import POLL

#: Below this many rows HiGHS answers quickly, and starting a process would cost more.
CHILD_FROM_ROWS = 20_000


def run(job: Job) -> Ending:
    """Solve on HiGHS: here if the programme is small, else in a child process."""
    # Where Python is embedded, as in QGIS, the executable is the host application.
    can_start = Path(sys.executable or "").name.lower().startswith("python")
    if job.program.limit.size < CHILD_FROM_ROWS or not can_start:
        return highs.run(job)
    with subprocess.Popen(  # noqa: S603 - our own interpreter and code
        [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        try:
            return _follow(job, cast("IO[bytes]", child.stdin), cast("IO[bytes]", child.stdout))
        finally:
            child.kill()


def _follow(job: Job, to_child: IO[bytes], from_child: IO[bytes]) -> Ending:
    with contextlib.suppress(OSError), to_child:
        pickle.dump((job.program, job.relaxed, job.gap, job.threads), to_child)
    for line in from_child:
        if line.startswith(b"{") and line.endswith(b"\n"):
            state = json.loads(line)
            job.plans, job.bound = state["plans"], state["bound"]
            if state["ending"]:
                return cast("Ending", state["ending"])
        if job.stop.is_set():
            return "interrupt"
    return "failed"


def serve() -> None:
    """Solve the parent's job, and tell how it goes until it ends or the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        program, relaxed, gap, threads = pickle.load(sys.stdin.buffer)  # noqa: S301 - from the parent
        job = Job(program, math.inf, relaxed, gap, threads)
        job.start(highs.run)
        done = False
        while not done:
            done = job.done.wait(POLL)
            state = {"ending": job.ending, "bound": job.bound, "plans": job.plans}
            sys.stdout.write(f"\n{json.dumps(state)}\n")
            sys.stdout.flush()
    finally:
        os._exit(0)
