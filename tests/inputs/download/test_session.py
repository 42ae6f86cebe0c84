"""Downloads from a server under a private authority, and through a proxy, both on loopback."""

import base64
import os
import select
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from nhlp_geo import DownloadError
from nhlp_geo.inputs import fetch
from nhlp_geo.inputs.download import transfer
from tests.inputs.download.publishers import Publishers

VARIABLES = ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Make an authority, and its certificates for this address and for another name."""
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName="
    for name, more in {
        "ca": "-addext keyUsage=keyCertSign",
        "here": signed + "IP:127.0.0.1",
        "other": signed + "DNS:other.invalid",
    }.items():
        line = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        line += f" -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    subprocess.run(["openssl", "rehash", "."], cwd=folder, check=True, capture_output=True)
    return folder


def tls(keys, name="here"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(keys / f"{name}.pem", keys / f"{name}.key")
    return context


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    monkeypatch.setattr(transfer, "WAITS", (0, 0, 0))
    for name in list(os.environ):
        if name in (*VARIABLES, "SSL_CERT_DIR") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def server(keys):
    with Publishers(tls(keys)) as running:
        yield running


class Tunnel(BaseHTTPRequestHandler):
    """A proxy that asks for a password, and leads to the test's server alone."""

    def do_CONNECT(self):
        self.server.asked.append(self.path)
        login = "Basic " + base64.b64encode(b"anne:sesame").decode()
        allowed = self.headers["Proxy-Authorization"] == login
        self.send_response(200 if allowed else 407)
        self.end_headers()
        if allowed:
            with socket.create_connection(self.server.target) as far:
                other = {far: self.connection, self.connection: far}
                while ready := select.select(list(other), [], [], 5)[0]:
                    if not (block := ready[0].recv(1 << 16)):
                        break
                    other[ready[0]].sendall(block)

    def log_message(self, *args):
        pass


@pytest.fixture
def proxy(server):
    with ThreadingHTTPServer(("127.0.0.1", 0), Tunnel) as running:
        running.asked, running.target = [], server._server.server_address
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.shutdown()


def income(server):
    return fetch(what="income", urls=server.urls, refresh=True).income


def test_an_unknown_authority_is_refused_at_once_with_the_remedy(server, monkeypatch):
    reports = []
    with pytest.raises(DownloadError, match=r"not trusted \(unable to.*SSL_CERT_FILE") as caught:
        fetch(what="income", urls=server.urls, progress=reports.append)
    assert "certificat" in caught.value.message.render("fr")
    assert not any("trying again" in report.message for report in reports)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "gone.pem")
    with pytest.raises(DownloadError, match=r"read from REQUESTS_CA_BUNDLE \(gone.pem\)"):
        income(server)
    assert server.requests == []


@pytest.mark.parametrize("name", VARIABLES)
def test_each_variable_adds_its_authority_though_the_others_are_stale(
    server, keys, monkeypatch, name
):
    context = ssl.SSLContext
    for each in VARIABLES:
        monkeypatch.setenv(each, str(keys / ("ca.pem" if each == name else "gone.pem")))
    assert income(server).is_file()
    assert ssl.SSLContext is context


def test_the_systems_store_is_trusted(server, keys, monkeypatch):
    monkeypatch.setenv("SSL_CERT_DIR", str(keys))  # which moves that store, on Linux
    assert income(server).is_file()


def test_a_trusted_certificate_for_another_name_is_refused(keys, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(keys / "ca.pem"))
    with Publishers(tls(keys, "other")) as server, pytest.raises(DownloadError, match="mismatch"):
        income(server)


def test_the_proxy_is_used_and_its_refusal_explained(server, proxy, keys, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", f"http://anne:sesame@127.0.0.1:{proxy.server_port}")
    with pytest.raises(DownloadError, match="not trusted"):
        income(server)
    monkeypatch.setenv("SSL_CERT_DIR", str(keys))
    assert income(server).is_file()
    assert proxy.asked == ["{}:{}".format(*proxy.target)] * 2
    monkeypatch.setenv("HTTPS_PROXY", f"http://anne:mistyped@127.0.0.1:{proxy.server_port}")
    with pytest.raises(DownloadError, match=r"the proxy.*HTTPS_PROXY") as caught:
        income(server)
    assert "mistyped" not in str(caught.value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert income(server).is_file()
