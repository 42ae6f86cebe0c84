"""Tiny wheels and Pythons, and an office's network on loopback: a proxy, and its own authority."""

import ssl
import subprocess
import sys
import threading
import zipfile
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

from qgis_plugin.nhlp_geo_qgis.identity import version
from tests.inputs.download.test_session import Tunnel

BASE_PYTHON = Path(sys.executable).resolve()
#: On loopback too, and not one of the addresses that never go through a proxy.
OUTSIDE = "127.0.0.2"


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
    path.chmod(0o755)
    return path


def wheel(folder, name, number, files, needs=""):
    info = f"{name}-{number}.dist-info"
    path = folder / f"{name}-{number}-py3-none-any.whl"
    stated = f"Metadata-Version: 2.1\nName: {name}\nVersion: {number}\n{needs}"
    tags = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files = {**files, f"{info}/METADATA": stated, f"{info}/WHEEL": tags, f"{info}/RECORD": ""}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in files.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100755 << 16
            archive.writestr(entry, content)
    return path


def small_engine(folder, needs=""):
    """Return a wheel that answers ``--version``, and has nothing to download."""
    main = {"nhlp_geo/__main__.py": f"print('nhlp-geo {version()}')"}
    return wheel(folder, "nhlp_geo", version(), main, needs)


def quick_python(path, says="linux-x86_64 3 11 1 1 1", first=""):
    """Make a Python that lends a pip to its environments, which is quicker than unpacking one."""
    pip = Path(find_spec("pip").origin).parent
    return script(
        path,
        f"""[ "$1" = -c ] && echo {says} && exit
        '{BASE_PYTHON}' "$@" --without-pip && /bin/ln -s '{pip}' "$3"/lib/*/site-packages
        {first}""",
    )


class _Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Office(ExitStack):
    """An index that offers the library `tiny`, behind a proxy that knows anne:sesame."""

    def __init__(self, root):
        super().__init__()
        self.authority, self.other_authority = root / "ca.pem", root / "public.pem"
        signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext "
        for name in ("ca", "public", "server"):
            line = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
            line += f"-subj /CN={name} -keyout {name}.key -out {name}.pem "
            is_server = name == "server"
            line += f"{signed}subjectAltName=IP:{OUTSIDE}" * is_server
            line += "-addext keyUsage=keyCertSign" * (not is_server)
            subprocess.run(line.split(), cwd=root, check=True, capture_output=True)
        self.files = root / "files"
        (self.files / "tiny").mkdir(parents=True)
        wheel(self.files / "tiny", "tiny", "1.0", {"tiny.py": ""})
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(root / "server.pem", root / "server.key")
        index = ThreadingHTTPServer((OUTSIDE, 0), partial(_Files, directory=self.files))
        index.socket = tls.wrap_socket(index.socket, server_side=True)
        self.proxy = ThreadingHTTPServer(("127.0.0.1", 0), Tunnel)
        self.proxy.asked, self.proxy.target = [], index.server_address
        self.url = f"https://{OUTSIDE}:{index.server_port}"
        for server in (index, self.proxy):
            threading.Thread(target=self.enter_context(server).serve_forever, args=(0.01,)).start()
            self.callback(server.shutdown)

    @property
    def environment(self):
        """Send pip to this index alone, under the variables of the OSGeo4W shell."""
        return {
            "PIP_INDEX_URL": self.url,
            "PIP_CONFIG_FILE": "/dev/null",
            "PIP_NO_CACHE_DIR": "1",
            "PIP_NO_INDEX": "0",
            "SSL_CERT_FILE": str(self.other_authority),
            "CURL_CA_BUNDLE": str(self.other_authority),
            "SSL_CERT_DIR": str(self.files / "absent"),
        }

    def through_proxy(self, password="s%65same"):
        """Return the proxy's variable. A password comes quoted, as QGIS's does."""
        return {"HTTPS_PROXY": f"http://anne:{password}@127.0.0.1:{self.proxy.server_port}"}
