"""An Overpass server on loopback, which plays the replies that it is given.

    with OverpassServer(busy(429), reply(body)) as server:
        distance_matrix(demand, sites, overpass_url=server.url)

The address may also go in ``NHLP_GEO_OVERPASS_URL``. The last reply is repeated for ever.
"""

import contextlib
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


def reply(body):
    return Reply(body, headers={"Content-Type": "application/json"})


def busy(status, retry_after=0):
    """Refuse for now. With no `retry_after`, the client chooses how long to wait."""
    headers = {} if retry_after is None else {"Retry-After": str(retry_after)}
    return Reply(b"<html><body>Too busy.</body></html>", status, headers)


def cut_off(body):
    """Announce the whole body, send half, and hang up."""
    return Reply(body[: len(body) // 2], headers={"Content-Length": str(len(body))})


def redirect(status, path="/moved/interpreter"):
    return Reply(status=status, headers={"Location": path})


def status_page(slots="2 slots available now.\n", limit=2):
    return (
        "Connected as: 1\nCurrent time: 2026-01-01T00:00:00Z\nAnnounced endpoint: none\n"
        f"Rate limit: {limit}\n{slots}"
        "Currently running queries (pid, space limit, time limit, start time):\n"
    )


class OverpassServer:
    """`questions` lists the path, the query and the headers of each request for data.

    `files` holds the bodies of other paths, as a download site has, and `got` lists their requests.
    """

    def __init__(self, *replies, statuses=None):
        self.replies = list(replies)
        self.statuses = list(statuses or [status_page()])
        self.questions, self.files, self.got = [], {}, []

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.script = self
        self.url = f"http://127.0.0.1:{self._server.server_port}/api"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()


def _next(queue):
    return queue.pop(0) if len(queue) > 1 else queue[0]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path.endswith("/status"):
            self._send(Reply(_next(self.server.script.statuses).encode()))
        elif self.path in self.server.script.files:
            self.server.script.got.append(self.path)
            self._send(Reply(self.server.script.files[self.path]))
        else:
            self.do_POST()

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        script = self.server.script
        script.questions.append((self.path, form.get("data", [""])[0], dict(self.headers)))
        self._send(_next(script.replies))

    def _send(self, answer):
        with contextlib.suppress(ConnectionError):
            self.send_response(answer.status)
            for name, value in {"Content-Length": len(answer.body), **answer.headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(answer.body)

    def log_message(self, *arguments):
        pass
