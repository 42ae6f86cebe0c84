"""What compiled kernels share: a disk cache whose faults cost only time, and the cores to use."""

import os
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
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
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)  # type: ignore[no-untyped-call]
    return dispatcher


def cores() -> int:
    """Return how many cores this process may run on."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
