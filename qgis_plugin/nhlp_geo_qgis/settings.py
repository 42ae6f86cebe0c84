"""What the QGIS profile remembers, and which engine it comes to."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtNetwork import QNetworkProxy

from .engine.client import Engine
from .engine.installation import Installation
from .engine.interpreters import named_python
from .errors import EngineMissingError
from .identity import bundled_wheel
from .text import tr

VARIABLE = "NHLP_GEO_PYTHON"
_PYTHON = "nhlp_geo/python"


def engine() -> Engine:
    """Return the engine named by the variable, else in the settings, else the plugin's own."""
    named = overriding_engine() or named_engine()
    python = named_python(named) if named else installation().python()
    if python is None:
        raise EngineMissingError(
            tr(
                "The engine is not set up for this version of the plugin. Open Plugins > nhlp-geo "
                "> Engine, or set {variable} to a Python where nhlp-geo is installed.",
                variable=VARIABLE,
            )
        )
    return Engine(python, proxy_variables())


def installation() -> Installation:
    """Return the engine's place in the profile. It outlives updates of the plugin's folder."""
    home = Path(QgsApplication.qgisSettingsDirPath()).absolute() / "nhlp_geo"
    return Installation(home, bundled_wheel(), proxy_variables())


def overriding_engine() -> str:
    """Return the interpreter named by the environment variable, if any."""
    return os.environ.get(VARIABLE, "")


def named_engine() -> str:
    """Return the interpreter named in the settings, if any."""
    return str(QgsSettings().value(_PYTHON, "") or "")


def name_engine(python: str) -> None:
    """Name an interpreter, or with no text go back to the plugin's own."""
    QgsSettings().setValue(_PYTHON, python)


def proxy_variables() -> dict[str, str]:
    """Hand QGIS's HTTP proxy on to pip and the engine, unless the environment names its own."""
    manager = QgsNetworkAccessManager.instance()
    proxy, kinds = manager.fallbackProxy(), QNetworkProxy.ProxyType
    is_http = proxy.type() in (kinds.HttpProxy, kinds.HttpCachingProxy) and proxy.hostName()
    if not is_http or any(name.upper() == "HTTPS_PROXY" for name in os.environ):
        return {}
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    address = f"http://{login if proxy.user() else ''}{proxy.hostName()}:{proxy.port()}"
    direct = [urlsplit(url).hostname or url for url in manager.noProxyList() if url]
    exceptions = ",".join(["localhost", "127.0.0.1", *direct])
    return {"HTTP_PROXY": address, "HTTPS_PROXY": address, "NO_PROXY": exceptions}
