"""What the QGIS profile remembers, and which engine it comes to."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from . import network
from .engine.client import Engine
from .engine.installation import Installation
from .engine.interpreters import named_python
from .engine.places import local_home
from .errors import EngineMissingError
from .identity import bundled_wheel
from .text import tr

VARIABLE = "NHLP_GEO_PYTHON"
_PYTHON = "nhlp_geo/python"


def engine() -> Engine:
    """Return the engine named by the variable, else in the settings, else the plugin's own."""
    named = overriding_engine() or named_engine()
    own = installation()
    python = named_python(named) if named else own.python()
    if python is None:
        raise EngineMissingError(
            tr(
                "The engine is not set up for this version of the plugin. Open Plugins > nhlp-geo "
                "> Engine, or set {variable} to a Python where nhlp-geo is installed.",
                variable=VARIABLE,
            )
        )
    return Engine(python, own.variables)


def installation() -> Installation:
    """Return the engine's place on this computer. It outlives updates of the plugin's folder."""
    profile = Path(QgsApplication.qgisSettingsDirPath()).absolute()
    home = local_home(profile)
    return Installation(home, bundled_wheel(), network.variables(home), former=profile / "nhlp_geo")


def overriding_engine() -> str:
    """Return the interpreter named by the environment variable, if any."""
    return os.environ.get(VARIABLE, "")


def named_engine() -> str:
    """Return the interpreter named in the settings, if any."""
    return str(QgsSettings().value(_PYTHON, "") or "")


def name_engine(python: str) -> None:
    """Name an interpreter, or with no text go back to the plugin's own."""
    QgsSettings().setValue(_PYTHON, python)
