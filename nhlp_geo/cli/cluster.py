"""A Dask cluster as the executor of a sweep or a stress test."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from importlib import import_module

from nhlp_geo.errors import InputError, NhlpError
from nhlp_geo.version import __version__

_PATIENCE = 10


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """Connect to a scheduler, if there is one. It gives a lost worker's solves to the others."""
    if address is None:
        yield None
        return
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "`scheduler` needs Dask. Install nhlp-geo with its extra [dask]."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            "No Dask scheduler answers at {address}. Start one, or correct `scheduler`.",
            address=address,
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
            # Another version could solve another problem, and no message would tell.
            versions = set(client.run(lambda: __import__("nhlp_geo").__version__).values())
        except (TimeoutError, ImportError):
            versions = set()
        if versions != {__version__}:
            raise InputError(
                "The cluster at {address} needs workers that all have nhlp-geo {version}. Start "
                "some, or leave `scheduler` out.",
                address=address,
                version=__version__,
            )
        try:
            yield client.get_executor(pure=False)
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
        ) as error:
            raise NhlpError(
                "The cluster at {address} dropped a solve: its scheduler stopped, or workers keep "
                "dying. Check their memory, and run again.",
                address=address,
            ) from error
