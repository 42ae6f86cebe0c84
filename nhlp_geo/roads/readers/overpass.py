"""Ask an Overpass server one question, and give up in good time.

OSMnx's own request retries without end, accepts half an answer, and replaces
``socket.getaddrinfo`` for the whole process. So its settings are read, but the sending is ours.
"""

import json
import re
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests
from osmnx import settings
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from nhlp_geo.errors import DownloadError
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.version import __version__

_RETRIES = 5
_FIRST_WAIT, _LONGEST_WAIT = 5, 60  # seconds, doubling, where the server names no delay
_ALL_WAITS = 300  # seconds for one question
_LATENCY = 15  # seconds allowed beyond the time that the server may spend on a question
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)


@dataclass
class Overpass:
    """A server. `url` comes before ``/interpreter``."""

    url: str
    progress: ProgressCallback
    _waited: float = 0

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
            with requests.Session() as session:
                for scheme in ("http://", "https://"):
                    session.mount(scheme, HTTPAdapter(max_retries=self._retry()))
                session.hooks["response"].append(_keep_question)
                response = session.post(f"{self.url}/interpreter", {"data": query}, **_sending())
        except requests.Timeout as error:
            raise self._failure(tr("did not answer in time")) from error
        except requests.TooManyRedirects as error:
            raise self._failure(tr("redirects in a circle")) from error
        except (requests.RequestException, ValueError) as error:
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
                seconds = int(asked) if asked.isdecimal() else server._next_slot() or usual
                server._wait(seconds, tr("is busy (HTTP {status})", status=response.status))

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
        self.progress(Progress("download", notice))
        time.sleep(seconds)
        self._waited += seconds

    def _next_slot(self) -> int:
        """Return the seconds until a slot is free: 0 if one is, or if the server does not say."""
        try:
            page = requests.get(f"{self.url}/status", **_sending(timeout=_LATENCY)).text  # noqa: S113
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
            raise self._failure(tr("sent only part of the roads: {said!r}", said=reply["remark"]))
        if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
            raise self._failure(tr("sent a reply that holds no map data"))
        return response.content

    def _failure(self, problem: str) -> DownloadError:
        return DownloadError(
            "The roads could not be downloaded: the Overpass server {host} {problem}. Get a local "
            "extract (.osm.pbf) of your region from https://download.geofabrik.de/ and give it as "
            "`roads`. Or try later, with `main_roads`, or with another server as `overpass_url`.",
            host=self.host,
            problem=problem,
        )


def _sending(**changes: Any) -> dict[str, Any]:
    """Return the options of a request, as OSMnx's settings have them."""
    agent = f"nhlp-geo/{__version__} {settings.http_user_agent}"
    headers = {"User-Agent": agent, "Referer": settings.http_referer}
    timeout = settings.requests_timeout + _LATENCY
    return {"headers": headers, "timeout": timeout, **settings.requests_kwargs, **changes}


def _keep_question(response: requests.Response, **_: Any) -> None:
    """Take a 301 or a 302 for a 307, after which requests sends the question again."""
    if response.status_code in (HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.FOUND):
        response.status_code = HTTPStatus.TEMPORARY_REDIRECT
