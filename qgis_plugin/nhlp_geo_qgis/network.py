"""QGIS's proxy and authorities, as the variables that pip, uv and the engine obey."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote
from urllib.request import getproxies

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

from .engine import authorities

#: A proxy script answers for one address at a time. This one is not called.
_OUTSIDE = "https://www.insee.fr/"


def variables(home: Path) -> dict[str, str]:
    """Return them. They may hold a password, so they go in no log and on no command line."""
    trusted = bytes(QgsApplication.authManager().trustedCaCertsPemText())
    return {**authorities.gather(home / "authorities.pem", trusted), **_proxy()}


def _proxy() -> dict[str, str]:
    # The user's own variable comes first: it is the way to name a relay for an NTLM proxy.
    if os.environ.get("HTTPS_PROXY") or os.environ.get("https_proxy"):
        return {}
    manager = QgsNetworkAccessManager.instance()
    stated = manager.fallbackProxy()
    proxies = [stated]
    # Python finds the system's proxy by itself, with its exceptions, unless a script chooses it.
    if not stated.hostName() and "https" not in getproxies():
        proxies = QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(_OUTSIDE)))
    kinds = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)
    if not (proxies and proxies[0].type() in kinds and (host := proxies[0].hostName().strip())):
        return {}
    login = f"{quote(stated.user(), safe='')}:{quote(stated.password(), safe='')}@"
    host = f"[{host}]" if ":" in host else host
    address = f"http://{login if stated.user() else ''}{host}:{proxies[0].port()}"
    direct = ["localhost", "127.0.0.1", os.environ.get("NO_PROXY"), os.environ.get("no_proxy")]
    excluded = (*manager.noProxyList(), *manager.excludeList())
    direct += [QUrl.fromUserInput(url.replace("*.", "")).host() for url in excluded]
    exceptions = ",".join(dict.fromkeys(filter(None, direct)))
    found = {"HTTP_PROXY": address, "HTTPS_PROXY": address, "NO_PROXY": exceptions}
    # Where names have a case, one in lower case would win.
    return {**found, **{name: found[name.upper()] for name in os.environ if name.upper() in found}}
