"""Download one file: with time-outs and a few retries, and whole or not at all."""

import time
from collections.abc import Callable
from pathlib import Path

import requests
from requests.exceptions import ChunkedEncodingError, ContentDecodingError
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import MaxRetryError

from nhlp_geo.errors import DownloadError, InputError
from nhlp_geo.inputs.download.session import PROXY_REFUSAL, blocked_by, open_session
from nhlp_geo.inputs.tabular import files
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.storage import replacing

TIMEOUT = (10, 60)
"""Seconds to connect, and of silence once connected."""
WAITS = (2, 5, 15)
"""Seconds before each retry, unless the server says how long."""
LONGEST_WAIT = 60
LONGEST_TRANSFER = 3600
_BUSY = frozenset({408, 429, 500, 502, 503, 504})
_BROKEN = (requests.ConnectionError, ChunkedEncodingError, ContentDecodingError)
_NO_ANSWER = tr("no answer, or the connection broke")


class NotPublishedError(DownloadError):
    """The server has no such file."""


def cannot_save(target: Path, error: OSError) -> DownloadError:
    """Make the error for a cache that cannot be written."""
    message = tr(
        "Could not save {target} ({why}). Free some space, or set NHLP_GEO_CACHE to a folder that "
        "you can write to."
    )
    return DownloadError(message, target=target, why=error.strerror)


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
        return tr(
            "Could not download {label} from {url}: {cause}. {remedy}",
            label=label,
            url=url,
            cause=cause,
            remedy=remedy,
        )

    class ShownRetry(Retry):
        """Tell of each wait, and bound the one that a server asks for."""

        def sleep(self, response: BaseHTTPResponse | None = None) -> None:
            asked = response.headers.get("Retry-After", "") if response else ""
            pause = (
                min(int(asked), LONGEST_WAIT) if asked.isdecimal() else WAITS[len(self.history) - 1]
            )
            cause = _answered(response.status) if response else _NO_ANSWER
            tell(
                tr(
                    "{label}: {cause}; trying again in {pause:g} s",
                    label=label,
                    cause=cause,
                    pause=pause,
                )
            )
            time.sleep(pause)

    retry = ShownRetry(len(WAITS), other=0, status_forcelist=_BUSY, raise_on_status=False)
    try:
        with replacing(target) as scratch:
            _transfer(url, scratch, retry, lambda fraction: tell(label, fraction))
            check(scratch)
    except DownloadError as error:
        raise type(error)(failure(error)) from None
    except InputError as error:
        cause = tr("the reply is cut short, or is not the expected file")
        raise DownloadError(failure(cause)) from error
    except (requests.RequestException, MaxRetryError) as error:
        other = _at_last(_NO_ANSWER) if isinstance(error, (*_BROKEN, MaxRetryError)) else error
        raise DownloadError(failure(blocked_by(error) or other)) from error
    except OSError as error:
        raise cannot_save(target, error) from error
    tell(label, 1.0)


def _transfer(url: str, scratch: Path, retry: Retry, tell: Callable[[float | None], None]) -> None:
    tell(0.0)
    with open_session(retry) as session, session.get(url, stream=True, timeout=TIMEOUT) as reply:
        try:
            return _save(reply, scratch, tell)
        except _BROKEN:
            # The adapter stops at the headers. A broken body draws on the same tries.
            retry = (reply.raw.retries or retry).increment("GET", url)
    retry.sleep()
    return _transfer(url, scratch, retry, tell)


def _save(reply: requests.Response, scratch: Path, tell: Callable[[float | None], None]) -> None:
    if (status := reply.status_code) == 407:
        raise DownloadError(PROXY_REFUSAL)
    if status != 200:
        cause = _at_last(_answered(status)) if status in _BUSY else _answered(status)
        raise (NotPublishedError if status == 404 else DownloadError)(cause)
    deadline = time.monotonic() + LONGEST_TRANSFER
    stated = reply.headers.get("Content-Length", "")
    size = int(stated) if stated.isdecimal() else 0
    with scratch.open("wb") as file:
        for block in reply.iter_content(1 << 16):
            file.write(block)
            if max(size, file.tell()) > files.MAX_BYTES:
                raise DownloadError("it is over {limit:g} GB", limit=files.MAX_BYTES / 1000000000.0)
            if time.monotonic() > deadline:
                raise DownloadError("it takes over {limit} minutes", limit=LONGEST_TRANSFER // 60)
            tell(min(reply.raw.tell() / size, 1.0) if size else None)


def _answered(status: int) -> str:
    return tr("the server answered {status}", status=status)


def _at_last(cause: str) -> str:
    return tr("{cause}, after {tries} tries", cause=cause, tries=len(WAITS) + 1)
