"""The one way onto the network: through the system's proxy, trusting the system's authorities."""

import os
import ssl
from pathlib import Path
from typing import Any

import requests
import truststore
from requests.adapters import HTTPAdapter
from requests.exceptions import InvalidProxyURL, ProxyError, SSLError
from urllib3 import Retry

from nhlp_geo.locale import join, tr
from nhlp_geo.version import __version__

USER_AGENT = f"nhlp-geo/{__version__}"
PROXY_REFUSAL = tr(
    "the proxy cannot be reached, or refuses the connection. Check the system's proxy settings, or "
    "set HTTPS_PROXY to http://host:port, with user:password@ before the host if it asks for them"
)
_AUTHORITIES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def _trust(context: ssl.SSLContext) -> list[str]:
    """Add the authorities that the environment names. Return the variables that name none."""
    unusable = []
    for name in _AUTHORITIES:
        if path := os.environ.get(name):
            try:
                context.load_verify_locations(*((None, path) if Path(path).is_dir() else (path,)))
            except OSError:
                unusable.append(f"{name} ({path})")
    return unusable


class _Adapter(HTTPAdapter):
    """Keep to a context of our own, so that `ssl` stays as it is for the rest of the process."""

    def init_poolmanager(self, *args: Any, **options: Any) -> None:
        self._context, self._loaded = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), False
        super().init_poolmanager(*args, **options, ssl_context=self._context)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.lower().startswith("https"):
            options["proxy_ssl_context"] = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            _trust(options["proxy_ssl_context"])
        return super().proxy_manager_for(proxy, **options, ssl_context=self._context)

    def send(self, request: Any, *args: Any, **options: Any) -> requests.Response:
        if not self._loaded and request.url.lower().startswith("https"):
            _trust(self._context)
            self._loaded = True
        # Requests would put a variable's file in place of its own roots, and fail on a stale one.
        options["verify"] = True
        return super().send(request, *args, **options)


def open_session(retry: Retry | int = 0) -> requests.Session:
    """Return a session that names us, to be used in a `with` block.

    It trusts the system's authorities, those bundled with Requests, and those of the usual
    variables. Requests takes the proxy from the variables, else from Windows's or macOS's settings.
    """
    session, adapter = requests.Session(), _Adapter(max_retries=retry)
    session.headers["User-Agent"] = USER_AGENT
    for scheme in ("http://", "https://"):
        session.mount(scheme, adapter)
    return session


def blocked_by(error: Exception) -> str | None:
    """Say what to do about a certificate or a proxy, if that is why a request failed."""
    if (refusal := _certificate_error(error)) is not None:
        unusable = _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
        stale = tr(". No certificate can be read from {variables}", variables=join(unusable))
        return tr(
            "its certificate is not trusted ({why}). If your network inspects secure connections, "
            "ask its administrator for its authority's certificate, then install it in the system "
            "or set SSL_CERT_FILE to its PEM file{stale}",
            why=getattr(refusal, "verify_message", None) or str(refusal),
            stale=stale if unusable else "",
        )
    if isinstance(error, ProxyError | InvalidProxyURL):
        return PROXY_REFUSAL
    return tr("the secure connection failed") if isinstance(error, SSLError) else None


def _certificate_error(error: object) -> ssl.SSLCertVerificationError | None:
    if isinstance(error, ssl.SSLCertVerificationError):
        return error
    wrapped = (*getattr(error, "args", ()), getattr(error, "reason", None))
    inner = (_certificate_error(each) for each in wrapped if isinstance(each, Exception))
    return next(filter(None, inner), None)
