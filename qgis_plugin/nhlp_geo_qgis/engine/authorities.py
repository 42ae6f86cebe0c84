"""One file of all the certificate authorities that this computer trusts.

pip and uv take the file that a variable names in place of their own roots, and the OSGeo4W shell
names one that lacks an office's authority. So every variable is made to name the union.
"""

from __future__ import annotations

import os
import re
import ssl
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "PIP_CERT")
_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END")
_FOR_SERVERS = ssl.Purpose.SERVER_AUTH.oid


def gather(bundle: Path, known: bytes = b"", files: Iterable[str] = ()) -> dict[str, str]:
    """Write `known`, `files` and the system's authorities. Return the variables that name them."""
    texts = [known, *_windows_stores(), *map(_read, {*files, *_usual_files()})]
    found = {b"".join(body.split()) for text in texts for body in _CERTIFICATE.findall(text)}
    content = b"".join(map(_sound, sorted(found)))
    if not content:
        return {}
    try:
        if _read(str(bundle)) != content:
            bundle.parent.mkdir(parents=True, exist_ok=True)
            draft = bundle.with_name(uuid.uuid4().hex)
            draft.write_bytes(content)
            draft.replace(bundle)
    except OSError:
        # A study that downloads nothing must still run.
        return {}
    return dict.fromkeys(VARIABLES, str(bundle))


def _usual_files() -> Iterator[str]:
    yield from (os.environ.get(name, "") for name in VARIABLES)
    yield from os.environ.get("SSL_CERT_DIR", "").split(os.pathsep)
    # On Windows, OpenSSL's default folder may be one that any user can create.
    if os.name != "nt":
        system = ssl.get_default_verify_paths()
        yield from (system.openssl_cafile, system.openssl_capath)
    # Windows fetches a public root only when one of its own programs first needs it.
    if (public := find_spec("certifi")) and public.origin:
        yield str(Path(public.origin).with_name("cacert.pem"))


def _windows_stores() -> Iterator[bytes]:
    with suppress(OSError):
        for der, encoding, uses in getattr(ssl, "enum_certificates", lambda _store: ())("ROOT"):
            if encoding == "x509_asn" and (uses is True or _FOR_SERVERS in uses):
                yield ssl.DER_cert_to_PEM_cert(der).encode()


def _read(name: str) -> bytes:
    """Return a file, or all those of a folder. A variable may name one that is gone."""
    with suppress(OSError, ValueError):
        if name and (path := Path(name)).is_dir():
            return b"\n".join(_read(str(file)) for file in path.iterdir() if file.is_file())
        return Path(name).read_bytes()
    return b""


@cache
def _sound(body: bytes) -> bytes:
    """Return a certificate as PEM, unless it is damaged: OpenSSL would refuse the whole file."""
    lines = [body[start : start + 64] for start in range(0, len(body), 64)]
    pem = b"\n".join([b"-----BEGIN CERTIFICATE-----", *lines, b"-----END CERTIFICATE-----\n"])
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem.decode())
    except ssl.SSLError:
        return b""
    return pem
