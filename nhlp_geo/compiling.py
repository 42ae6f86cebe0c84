"""What compiled kernels share: a disk cache, the one notice of a first run, and the cores."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core.caching import FunctionCache

from nhlp_geo.locale import Message, tr

NOTICE = tr("Compiling, on first use only. This can take a minute")
# In seconds: how often the caller's thread checks on a job, and how long the notice stands alone,
# so that it can be read on a bar that shows only the latest report.
_POLL, _READING_TIME = 0.25, 4.0

_kernels: list[Any] = []
_announced = threading.Event()


class _TolerantCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # noqa: BLE001 - reading a damaged entry can raise anything
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def kept_on_disk(dispatcher: Any) -> Any:
    """Do for a Numba function what ``cache=True`` does, without failing on the cache's account."""
    with suppress(RuntimeError):  # raised where no folder can be written
        # Numba has no public way to choose a cache. Its version is capped for this.
        dispatcher._cache = _TolerantCache(dispatcher.py_func)  # type: ignore[no-untyped-call]
    _kernels.append(dispatcher)
    return dispatcher


def compilations(*calls: tuple[Any, ...]) -> list[Callable[[], object]]:
    """Return a job for `prepare` for each ``(kernel, *arguments)`` whose kernel is not loaded."""
    type_of: Any = numba.typeof
    return [
        partial(kernel.compile, tuple(map(type_of, arguments)))
        for kernel, *arguments in calls
        if not kernel.overloads
    ]


def prepare(
    jobs: Sequence[Callable[[], object]], report: Callable[[Message, float], object] | None
) -> float:
    """Run jobs that load or compile kernels, and return the seconds that they took.

    A job comes from `compilations`, or calls kernels on a tiny input. It runs on another thread,
    so that this one can heed Ctrl-C. Nothing is reported unless a kernel is missing from the disk.
    Then `NOTICE` is, once in a process, and plain reports follow, by which a callback can cancel.
    `report` takes a message and the fraction done.
    """
    if not jobs:
        return 0.0
    started = quiet_until = time.monotonic()
    misses = _cache_misses()
    pool = ThreadPoolExecutor(1, "nhlp-geo-compile")
    try:
        for done, job in enumerate(jobs):
            future, running = pool.submit(job), True
            while running:
                running = bool(wait([future], _POLL).not_done)
                if report is None or _cache_misses() == misses:
                    continue
                if not _announced.is_set():
                    _announced.set()
                    quiet_until = time.monotonic() + _READING_TIME
                    report(NOTICE, done / len(jobs))
                elif running and time.monotonic() >= quiet_until:
                    report(tr("Getting ready"), done / len(jobs))
            future.result()
    finally:
        pool.shutdown(wait=False)
    return time.monotonic() - started


def _cache_misses() -> int:
    return sum(len(kernel.stats.cache_misses) for kernel in _kernels)


def cores() -> int:
    """Return how many cores this process may run on."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
