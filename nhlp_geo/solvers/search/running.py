"""One search from start to end: threads do the work, and the caller's thread watches."""

import math
import time
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait

from nhlp_geo.compiling import cores, prepare
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.solvers.outcome import POLL, REPORT_EVERY, Outcome, StoppedBy, relative_gap
from nhlp_geo.solvers.search.frontier import Frontier
from nhlp_geo.solvers.search.incumbents import Incumbents
from nhlp_geo.solvers.search.kernels.exact_evaluation import CUTOFF, STOP, TIE
from nhlp_geo.solvers.search.kernels.tables import Tables
from nhlp_geo.solvers.search.nodes import Node, obvious_plans, roots
from nhlp_geo.solvers.search.worker import Worker

# Up to this many plans × blocks of rows, a search is over before threads would help.
_ONE_THREAD = 400_000
# Python hands out the nodes, so more threads would only cost memory.
_MOST_THREADS = 64


class Run:
    """The state that the threads of one search share."""

    def __init__(
        self, tables: Tables, *, keep: int, bounded: bool, progress: ProgressCallback | None
    ) -> None:
        self._tables, self._bounded, self._progress = tables, bounded, progress
        self._incumbents = Incumbents(tables, keep)
        self._frontier = Frontier(roots(tables))

    def finish(self, *, deadline: float, gap: float, threads: int | None) -> Outcome:
        """Search until all is proved, or until the deadline, the gap or Ctrl-C."""
        stopped_by: StoppedBy | None = None
        try:
            worker = self._new_worker()
            deadline += prepare(worker.compilations(), self._say if self._progress else None)
            if not self._bounded and self._tables.work <= _ONE_THREAD:
                self._work(worker)
            else:
                for node in obvious_plans(self._tables):
                    worker.try_plan(node)
                count = min(threads or cores(), _MOST_THREADS)
                workers = [worker, *(self._new_worker() for _ in range(count - 1))]
                stopped_by = self._supervise(workers, deadline, gap)
            if self._frontier.bound() < self._incumbents.signals[CUTOFF] - TIE:
                stopped_by = None
            self._report()
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        return Outcome(self._incumbents.plans(), self._bound(), stopped_by)

    def _new_worker(self) -> Worker:
        return Worker(self._tables, self._incumbents, bounded=self._bounded)

    def _supervise(self, workers: list[Worker], deadline: float, gap: float) -> StoppedBy | None:
        futures: list[Future[None]] = []
        with ThreadPoolExecutor(len(workers), "nhlp-geo-search") as pool:
            try:
                futures += [pool.submit(self._work, worker) for worker in workers]
                stopped_by = self._watch(futures, deadline, gap)
            finally:
                self._incumbents.signals[STOP] = 1
                self._frontier.close()
        for future in futures:
            future.result()
        return stopped_by

    def _watch(self, futures: list[Future[None]], deadline: float, gap: float) -> StoppedBy | None:
        next_report = time.monotonic() + REPORT_EVERY / 2
        while not wait(futures, POLL, FIRST_EXCEPTION).done:
            now = time.monotonic()
            if gap and self._incumbents.full:
                last = float(self._incumbents.signals[CUTOFF])
                if 0 < relative_gap(last - TIE, self._frontier.bound() + TIE) <= gap:
                    return "gap"
            if now >= deadline:
                return "time_limit"
            if now >= next_report:
                next_report = now + REPORT_EVERY
                self._report()
        return None

    def _work(self, worker: Worker) -> None:
        while (node := self._frontier.take()) is not None:
            rest: list[Node] = worker.advance(node)
            while rest and self._frontier.over_memory and not self._incumbents.signals[STOP]:
                rest += worker.advance(rest.pop())
            self._frontier.replace(node, rest)

    def _bound(self) -> float:
        # A node closes only after its plans are collected, so the frontier must be read first.
        unexplored = self._frontier.bound()
        return max(unexplored, self._incumbents.best) + TIE

    def _report(self) -> None:
        bound, best = self._bound(), self._incumbents.best
        if best > -math.inf:
            self._say(tr("Searching"), objective=best, bound=bound, gap=relative_gap(best, bound))
        elif bound > -math.inf:
            self._say(tr("Looking for a plan that fits"), bound=bound)

    def _say(self, message: str, fraction: float | None = None, **figures: float) -> None:
        if self._progress:
            self._progress(Progress("solve", message, fraction, **figures))
