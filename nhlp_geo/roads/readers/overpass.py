"""Ask an Overpass server one question, and give up in good time.

OSMnx's own request retries without end, accepts half an answer, and replaces
``socket.getaddrinfo`` for the whole process. So its settings are read, but the sending is ours.
"""

import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests

from nhlp_geo.errors import DownloadError

WAITS = (5, 10, 20, 40, 60)  # seconds before each further try, where the server names no delay
LONGEST_WAIT = 300  # seconds in all, for one question
_REDIRECTS = 5
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)


@dataclass(frozen=True)
class Overpass:
    """A server. `url` comes before ``/interpreter``, and `sending` holds requests' options."""

    url: str
    sending: dict[str, Any]
    report: Callable[[str], None]

    @property
    def host(self) -> str:
        """The server's name, without the key or password that its address may hold."""
        return urlsplit(self.url).hostname or ""

    def ask(self, query: str) -> bytes:
        """Return a whole JSON reply, or raise `DownloadError`."""
        waited = 0
        for usual in (*WAITS, None):
            has_slot, wait = self._status()
            problem = "has no free slot"
            if has_slot:
                response = self._post(query)
                if response.status_code not in _BUSY:
                    return self._checked(response)
                problem = f"is busy (HTTP {response.status_code})"
                asked = response.headers.get("Retry-After", "")
                wait = int(asked) if asked.isdecimal() else None
            wait = usual if wait is None else wait
            if usual is None or wait is None or waited + wait > LONGEST_WAIT:
                break
            self.report(f"{self.host} {problem}; waiting {wait} s")
            time.sleep(wait)
            waited += wait
        raise self.failure(f"{problem}, still, after {waited} s of waiting")

    def failure(self, problem: str) -> DownloadError:
        """Make the error, with the ways out."""
        return DownloadError(
            f"The roads could not be downloaded: the Overpass server {self.host} {problem}. "
            "Get a local extract (.osm.pbf) of your region from https://download.geofabrik.de/ "
            "and give it as roads (--roads). Or try later, with main_roads (--main-roads), "
            "or with another server as overpass_url (NHLP_GEO_OVERPASS_URL)."
        )

    def _status(self) -> tuple[bool, int | None]:
        """Tell whether a slot is free, and else in how many seconds. Not all servers say."""
        try:
            others = {name: value for name, value in self.sending.items() if name != "timeout"}
            page = requests.get(f"{self.url}/status", timeout=15, **others).text
        except (requests.RequestException, ValueError):
            return True, None
        if re.search(r"^(Rate limit: 0\b|[1-9]\d* slots? available)", page, re.MULTILINE):
            return True, None
        if delays := re.findall(r"^Slot available after.* in (-?\d+) seconds", page, re.MULTILINE):
            return False, max(1, min(map(int, delays)))
        return not re.search("^(Rate limit|Currently running|0 slots)", page, re.MULTILINE), None

    def _post(self, query: str) -> requests.Response:
        """Follow redirects by hand: requests would drop the question after a 301 or a 302."""
        url, method = f"{self.url}/interpreter", "POST"
        sending = {**self.sending, "allow_redirects": False}
        for _ in range(_REDIRECTS + 1):
            try:
                data = {"data": query} if method == "POST" else None
                response = requests.request(method, url, data=data, **sending)  # noqa: S113
            except requests.Timeout as error:
                raise self.failure("did not answer in time") from error
            except requests.ConnectionError as error:
                raise self.failure(f"could not be reached ({type(error).__name__})") from error
            except (requests.RequestException, ValueError) as error:
                raise self.failure(f"broke off its reply ({type(error).__name__})") from error
            if not response.is_redirect:
                return response
            url = urljoin(url, response.headers["Location"])
            if urlsplit(url).hostname != self.host:
                sending.pop("auth", None)
            if response.status_code == HTTPStatus.SEE_OTHER:
                method = "GET"
        raise self.failure("redirects in a circle")

    def _checked(self, response: requests.Response) -> bytes:
        if response.status_code != HTTPStatus.OK:
            raise self.failure(f"answered with HTTP {response.status_code}")
        try:
            # Each element is dropped as soon as it is parsed: only the frame matters here.
            reply = json.loads(response.content, object_hook=lambda d: None if "id" in d else d)
        except ValueError as error:
            raise self.failure("sent a reply that is cut off, or is not JSON") from error
        if isinstance(reply, dict) and "remark" in reply:
            raise self.failure(f"sent only part of the roads, remarking {reply['remark']!r}")
        if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
            raise self.failure("sent a reply that holds no map data")
        return response.content
