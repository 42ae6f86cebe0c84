"""One search from start to end: threads do the work, and the caller's thread watches."""

import math
import time
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait

from nhlp_geo.compiling import cores
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.outcome import Outcome, StoppedBy, relative_gap
from nhlp_geo.solvers.search.frontier import Frontier
from nhlp_geo.solvers.search.incumbents import Findings
from nhlp_geo.solvers.search.kernels.exact_evaluation import BAR, STOP, TIE
from nhlp_geo.solvers.search.kernels.tables import Tables
from nhlp_geo.solvers.search.nodes import Node, roots
from nhlp_geo.solvers.search.worker import Worker

# Up to this many plans × blocks of rows, a search is over before threads would help.
_BRIEF = 400_000
# In seconds: how often the caller's thread looks up, and how often it reports.
_GLANCE, _REPORT = 0.05, 0.5
_MOST_THREADS = 64


class Run:
    """The state that the threads of one search share."""

    def __init__(
        self, tables: Tables, *, keep: int, bounded: bool, progress: ProgressCallback | None
    ) -> None:
        self._tables, self._bounded, self._progress = tables, bounded, progress
        self._findings = Findings(tables, keep)
        self._frontier = Frontier(roots(tables))

    def finish(self, *, deadline: float, gap: float, threads: int | None) -> Outcome:
        """Search until all is proved, or until the deadline, the gap or Ctrl-C."""
        stopped_by: StoppedBy | None = None
        try:
            worker = self._new_worker()
            deadline += self._compile(worker)
            if not self._bounded and self._tables.work <= _BRIEF:
                self._work(worker)
            else:
                count = min(threads or cores(), _MOST_THREADS)
                crew = [worker, *(self._new_worker() for _ in range(count - 1))]
                stopped_by = self._supervise(crew, deadline, gap)
            if self._frontier.bound() < self._findings.signals[BAR] - TIE:
                stopped_by = None
            self._report()
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        return Outcome(self._findings.plans(), self._bound(), stopped_by)

    def _new_worker(self) -> Worker:
        return Worker(self._tables, self._findings, bounded=self._bounded)

    def _compile(self, worker: Worker) -> float:
        """Compile or load the kernels, and return the seconds that this took.

        It happens on another thread, so that this one can report and heed Ctrl-C.
        """
        jobs = worker.compilations()
        if not jobs:
            return 0.0
        started = time.monotonic()
        pool = ThreadPoolExecutor(1, "nhlp-geo-compile")
        try:
            for done, job in enumerate(jobs):
                future = pool.submit(job.run)
                while wait([future], _REPORT).not_done:
                    if self._progress and job.from_source:
                        message = "Compiling the search (on first use only)"
                        self._progress(Progress("solve", message, done / len(jobs)))
                future.result()
        finally:
            pool.shutdown(wait=False)
        return time.monotonic() - started

    def _supervise(self, crew: list[Worker], deadline: float, gap: float) -> StoppedBy | None:
        futures: list[Future[None]] = []
        with ThreadPoolExecutor(len(crew), "nhlp-geo-search") as pool:
            try:
                futures += [pool.submit(self._work, worker) for worker in crew]
                stopped_by = self._watch(futures, deadline, gap)
            finally:
                self._findings.signals[STOP] = 1
                self._frontier.close()
        for future in futures:
            future.result()
        return stopped_by

    def _watch(self, futures: list[Future[None]], deadline: float, gap: float) -> StoppedBy | None:
        next_report = time.monotonic() + _REPORT / 2
        while not wait(futures, _GLANCE, FIRST_EXCEPTION).done:
            now = time.monotonic()
            if gap and self._findings.full:
                last = float(self._findings.signals[BAR])
                if 0 < relative_gap(last - TIE, self._frontier.bound() + TIE) <= gap:
                    return "gap"
            if now >= deadline:
                return "time_limit"
            if now >= next_report:
                next_report = now + _REPORT
                self._report()
        return None

    def _work(self, worker: Worker) -> None:
        while (node := self._frontier.take()) is not None:
            rest: list[Node] = worker.advance(node)
            while rest and self._frontier.crowded and not self._findings.signals[STOP]:
                rest += worker.advance(rest.pop())
            self._frontier.replace(node, rest)

    def _bound(self) -> float:
        # A node closes only after its plans are collected, so the frontier must be read first.
        unexplored = self._frontier.bound()
        return max(unexplored, self._findings.best) + TIE

    def _report(self) -> None:
        bound, best = self._bound(), self._findings.best
        if self._progress is None or bound == -math.inf:
            return
        if best == -math.inf:
            self._progress(Progress("solve", "Looking for a plan that fits", bound=bound))
        else:
            gap = relative_gap(best, bound)
            self._progress(Progress("solve", "Searching", objective=best, bound=bound, gap=gap))
