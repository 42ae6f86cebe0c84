"""Ask an Overpass server one question, and give up in good time.

OSMnx's own request retries without end, accepts half an answer, and replaces
``socket.getaddrinfo`` for the whole process. So its settings are read, but the sending is ours.
"""

import json
import math
import os
import re
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, Self
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from nhlp_geo.errors import DownloadError, InputError
from nhlp_geo.inputs.download.session import USER_AGENT, blocked_by, open_session
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback

PUBLIC = "https://overpass-api.de/api"
_RETRIES = 5
_FIRST_WAIT, _LONGEST_WAIT = 5, 60  # seconds, doubling, where the server names no delay
_COOLING = 30  # seconds at least after a 429, as the public server's policy asks
_ALL_WAITS = 300  # seconds for one question
_LATENCY = 15  # seconds allowed beyond the time that the server may spend on a question
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)
_GAVE_UP = re.compile(r"timed out|out of memory")


class TooHeavyError(DownloadError):
    """The question took the server too much time or memory, and would again."""


@dataclass
class Overpass:
    """A server. `url` comes before ``/interpreter``; `failure` has a {host} and a {problem}."""

    url: str
    progress: ProgressCallback
    failure: str
    chosen: bool = True
    _waited: float = 0

    @classmethod
    def at(cls, url: str | None, progress: ProgressCallback, failure: str) -> Self:
        """Take the user's address, else the environment's, else OSMnx's: by default, `PUBLIC`."""
        named = url or os.environ.get("NHLP_GEO_OVERPASS_URL")
        url = checked_url(named or _settings().overpass_url)
        return cls(url, progress, failure, chosen=bool(named) or url != PUBLIC)

    @property
    def host(self) -> str:
        """The server's name, without the key or password that its address may hold."""
        return urlsplit(self.url).hostname or ""

    def ask(self, query: str) -> bytes:
        """Return a whole JSON reply, or raise `DownloadError`."""
        self._waited = 0
        if seconds := self._next_slot():
            self._wait(seconds, tr("has no free slot"))
        try:
            with _session(self._retry()) as session:
                session.hooks["response"].append(_keep_question)
                response = session.post(f"{self.url}/interpreter", {"data": query}, **_sending())
        except requests.Timeout as error:
            kind = TooHeavyError if isinstance(error, requests.ReadTimeout) else DownloadError
            raise self._failure(tr("did not answer in time"), kind) from error
        except requests.TooManyRedirects as error:
            raise self._failure(tr("redirects in a circle")) from error
        except (requests.RequestException, ValueError) as error:
            if blocked := blocked_by(error):
                raise self._failure(tr("could not be reached: {why}", why=blocked)) from error
            absent = isinstance(error, requests.ConnectionError)
            problem = tr("could not be reached") if absent else tr("broke off its reply")
            raise self._failure(problem + f" ({type(error).__name__})") from error
        return self._checked(response)

    def _retry(self) -> Retry:
        """Try again while the server is busy. urllib3 neither reports waits nor caps their sum."""
        server = self

        class Reported(Retry):
            def sleep(self, response: Any = None) -> None:
                asked = response.headers.get("Retry-After", "")
                usual = max(_FIRST_WAIT, self.get_backoff_time())
                busy = tr("is busy (HTTP {status})", status=response.status)
                if response.status == HTTPStatus.TOO_MANY_REQUESTS:
                    # Not even the status page is asked for until this pause is over.
                    server._wait(max(_COOLING, int(asked) if asked.isdecimal() else usual), busy)
                    server._wait(server._next_slot(), busy)
                else:
                    seconds = int(asked) if asked.isdecimal() else server._next_slot() or usual
                    server._wait(seconds, busy)

        return Reported(
            total=_RETRIES,
            connect=0,
            read=False,
            other=0,
            allowed_methods=None,
            status_forcelist=_BUSY,
            backoff_factor=_FIRST_WAIT,
            backoff_max=_LONGEST_WAIT,
            raise_on_status=False,
        )

    def _wait(self, seconds: float, problem: str) -> None:
        if self._waited + seconds > _ALL_WAITS:
            raise self._failure(problem)
        notice = tr("{host} {problem}; waiting {s:g} s", host=self.host, problem=problem, s=seconds)
        for done in range(math.ceil(seconds)):  # a report is also the caller's chance to cancel
            self.progress(Progress("download", notice, done / seconds))
            time.sleep(1)
        self._waited += seconds

    def _next_slot(self) -> int:
        """Return the seconds until a slot is free: 0 if one is, or if the server does not say."""
        try:
            with _session() as session:
                page = session.get(f"{self.url}/status", **_sending(timeout=_LATENCY)).text
        except (requests.RequestException, ValueError):
            return 0
        free = re.search(r"^(Rate limit: 0\b|[1-9]\d* slots? available)", page, re.MULTILINE)
        delays = re.findall(r"^Slot available after.* in (-?\d+) seconds", page, re.MULTILINE)
        return 0 if free or not delays else max(1, min(map(int, delays)))

    def _checked(self, response: requests.Response) -> bytes:
        if response.status_code != HTTPStatus.OK:
            raise self._failure(tr("answered with HTTP {status}", status=response.status_code))
        try:
            # Each element is dropped as soon as it is parsed: only the frame matters here.
            reply = json.loads(response.content, object_hook=lambda d: None if "id" in d else d)
        except ValueError as error:
            raise self._failure(tr("sent a reply that is cut off, or is not JSON")) from error
        if isinstance(reply, dict) and "remark" in reply:
            kind = TooHeavyError if _GAVE_UP.search(said := str(reply["remark"])) else DownloadError
            raise self._failure(tr("sent only part of its reply: {said!r}", said=said), kind)
        if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
            raise self._failure(tr("sent a reply that holds no map data"))
        return response.content

    def _failure(self, problem: str, kind: type[DownloadError] = DownloadError) -> DownloadError:
        return kind(self.failure, host=self.host, problem=problem)


def checked_url(url: str) -> str:
    """Return a server's address up to ``/interpreter``."""
    try:
        parts = urlsplit(str(url).strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            "`overpass_url` (or NHLP_GEO_OVERPASS_URL) must be a web address, "
            "such as https://overpass-api.de/api, not {url!r}.",
            url=url,
        )
    return parts.geturl().rstrip("/").removesuffix("/interpreter")


def without_login(url: str) -> str:
    """Return an address with no user name or password, fit to be kept."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def query_settings() -> str:
    """Return the start of a question, with the time and memory that OSMnx's settings allow."""
    settings = _settings()
    memory = "" if settings.overpass_memory is None else f"[maxsize:{settings.overpass_memory}]"
    return str(settings.overpass_settings.format(timeout=settings.requests_timeout, maxsize=memory))


def _settings() -> Any:
    from osmnx import settings  # slow to import

    return settings


def _session(retry: Retry | int = 0) -> requests.Session:
    """Trust the system's authorities, unless OSMnx's settings say whom to trust."""
    session = open_session(retry)
    if "verify" in _settings().requests_kwargs:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def _sending(**changes: Any) -> dict[str, Any]:
    """Return the options of a request, as OSMnx's settings have them."""
    settings = _settings()
    # What the user wrote there may tell who they are. OSMnx's own name is not ours to give.
    agent, referer = (
        None if str(text).startswith("OSMnx") else text
        for text in (settings.http_user_agent, settings.http_referer)
    )
    headers = {"User-Agent": f"{USER_AGENT} {agent or ''}".strip(), "Referer": referer}
    timeout = settings.requests_timeout + _LATENCY
    return {"headers": headers, "timeout": timeout, **settings.requests_kwargs, **changes}


def _keep_question(response: requests.Response, **_: Any) -> None:
    """Take a 301 or a 302 for a 307, after which requests sends the question again."""
    if response.status_code in (HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.FOUND):
        response.status_code = HTTPStatus.TEMPORARY_REDIRECT
