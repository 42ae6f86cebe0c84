"""The provider ``nhlp``."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..identity import ICON, NAME
from .allocate import Allocate
from .buildable import Buildable
from .distance_matrix import DistanceMatrix
from .fit import Fit
from .locate import Locate
from .prepare_communes import PrepareCommunes
from .stress_test import StressTest


class Provider(QgsProcessingProvider):
    """Lists the algorithms in the toolbox."""

    def id(self) -> str:
        """Return the prefix of the algorithms' ids."""
        return "nhlp"

    def name(self) -> str:
        """Return the name in the toolbox."""
        return NAME

    def icon(self) -> Any:
        """Return the plugin's icon."""
        return QIcon(ICON)

    def loadAlgorithms(self) -> None:
        """Add the algorithms."""
        for algorithm in (
            Allocate,
            Locate,
            Buildable,
            Fit,
            DistanceMatrix,
            PrepareCommunes,
            StressTest,
        ):
            self.addAlgorithm(algorithm())
