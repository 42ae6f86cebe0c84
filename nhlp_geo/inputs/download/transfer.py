"""Download one file: with time-outs and a few retries, and whole or not at all."""

import time
from collections.abc import Callable
from pathlib import Path

import requests

from nhlp_geo.errors import DownloadError, InputError
from nhlp_geo.inputs.tabular import files
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.storage import replacing
from nhlp_geo.version import __version__

TIMEOUT = (10, 60)
"""Seconds to connect, and of silence once connected."""
WAITS = (2, 5, 15)
"""Seconds before each retry, unless the server says how long."""
LONGEST_WAIT = 60
LONGEST_TRANSFER = 3600
_BUSY = frozenset({408, 429, 500, 502, 503, 504})
_BROKEN = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
    requests.exceptions.ContentDecodingError,
)


class NotPublishedError(DownloadError):
    """The server has no such file."""


class _PassingError(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, wait: int | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


def download(
    url: str,
    target: Path,
    *,
    label: str,
    check: Callable[[Path], object],
    remedy: str,
    progress: ProgressCallback | None,
) -> None:
    """Write `target`, once `check` has accepted the body by not raising `InputError`."""

    def tell(message: str, fraction: float | None = None) -> None:
        if progress:
            progress(Progress("download", message, fraction))

    def failure(cause: object) -> str:
        return f"Could not download {label} from {url}: {cause}. {remedy}"

    for wait in (*WAITS, None):
        try:
            with replacing(target) as scratch:
                _transfer(url, scratch, lambda fraction: tell(label, fraction))
                check(scratch)
        except _PassingError as error:
            if wait is None:
                raise DownloadError(failure(f"{error}, after {len(WAITS) + 1} tries")) from error
            pause = wait if error.wait is None else min(error.wait, LONGEST_WAIT)
            tell(f"{label}: {error}; trying again in {pause:g} s")
            time.sleep(pause)
        except DownloadError as error:
            raise type(error)(failure(error)) from None
        except InputError as error:
            cause = "the reply is cut short, or is not the expected file"
            raise DownloadError(failure(cause)) from error
        except requests.RequestException as error:
            raise DownloadError(failure(error)) from error
        except OSError as error:
            raise DownloadError(
                f"Could not save {label} in {target.parent} ({error.strerror}). Free some space, "
                "or set NHLP_GEO_CACHE to a folder that you can write to."
            ) from error
        else:
            tell(label, 1.0)
            return


def _transfer(url: str, scratch: Path, tell: Callable[[float | None], None]) -> None:
    tell(0.0)
    deadline = time.monotonic() + LONGEST_TRANSFER
    headers = {"User-Agent": f"nhlp-geo/{__version__}"}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT) as reply:
            _check_status(reply)
            stated = reply.headers.get("Content-Length", "")
            size = int(stated) if stated.isdecimal() else 0
            with scratch.open("wb") as file:
                for block in reply.iter_content(1 << 16):
                    file.write(block)
                    if max(size, file.tell()) > files.MAX_BYTES:
                        raise DownloadError(f"it is over {files.MAX_BYTES / 1e9:g} GB")
                    if time.monotonic() > deadline:
                        raise DownloadError(f"it takes over {LONGEST_TRANSFER // 60} minutes")
                    tell(min(reply.raw.tell() / size, 1.0) if size else None)
    except requests.exceptions.SSLError:
        raise
    except _BROKEN as error:
        silent = isinstance(error, requests.Timeout)
        raise _PassingError("no answer" if silent else "the connection failed or broke") from error


def _check_status(reply: requests.Response) -> None:
    cause = f"the server answered {reply.status_code}"
    if reply.status_code in _BUSY:
        after = reply.headers.get("Retry-After", "")
        raise _PassingError(cause, int(after) if after.isdecimal() else None)
    if reply.status_code == 404:
        raise NotPublishedError(cause)
    if reply.status_code != 200:
        raise DownloadError(cause)
