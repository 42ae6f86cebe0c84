"""Read in what pip or uv wrote why it failed, and say what to do about it."""

from __future__ import annotations

import re

from ..errors import PluginError
from ..text import tr

_CERTIFICATE = (
    r"CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError|ssl-verification-failed"
    r"|invalid peer certificate"
)
_PASSWORD = r"\b407 Proxy|failed: 407|proxy authori[sz]ation required|proxy authentication required"  # noqa: S105
_PROXY = r"ProxyError|proxy-connection-failed|tunnel error"
_NETWORK = r"Retrying \(|connection-(failed|timeout)|timed out|error sending request"
_DISK = r"No space left|not enough space|Errno 28"
_NO_WHEEL = r"No matching distribution found for ([\w.-]+)|ResolutionImpossible"


class BlockedError(PluginError):
    """The network or the disk stands in the way, and another Python would do no better."""


def without_logins(line: str) -> str:
    """Hide the name and password in any address."""
    return re.sub(r"(?<=://)[^/\s]+@", "***@", line)


def obstacle(output: str) -> str | None:
    """Say what kept a download from ending, and the remedy, if the output tells."""
    remedies = {
        _DISK: tr("The disk is full. The engine needs about 1 GB."),
        _CERTIFICATE: tr(
            "The download's certificate is not trusted. If your network inspects secure "
            "connections, ask its administrator for its authority's certificate, import it in "
            "Settings > Options > Authentication > Manage Certificates > Authorities, and try "
            "again."
        ),
        _PASSWORD: tr(
            "The proxy asks for a name and password, or refuses those given. Enter them in "
            "Settings > Options > Network, and try again."
        ),
        _PROXY: tr(
            "The proxy cannot be reached, or refuses the connection. Check it in Settings > "
            "Options > Network, or ask its administrator to allow the Python package index."
        ),
        _NETWORK: tr(
            "The download got no answer. Check the internet connection and, if your network has a "
            "proxy, enter it in Settings > Options > Network as an HTTP proxy."
        ),
    }
    return next((say for sign, say in remedies.items() if re.search(sign, output, re.I)), None)


def lacking_wheel(output: str) -> str | None:
    """Return the library that has no wheel for this Python and machine, if that is the failure."""
    found = re.search(_NO_WHEEL, output)
    return (found[1] or tr("some libraries")) if found else None
