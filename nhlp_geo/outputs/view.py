"""What the outputs are handed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame


@dataclass(frozen=True)
class PlanView:
    """A plan's three layers, and its summary as ``summary.json`` holds it."""

    sites: GeoDataFrame
    demand: GeoDataFrame
    flows: GeoDataFrame
    summary: Mapping[str, Any]

    def _trips(self) -> DataFrame | None:
        """Return the distances that the plan was made on, by ids, if they are known."""
        return None
