"""What the outputs are handed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class PlanView:
    """A plan's three layers, and its summary as ``summary.json`` holds it."""

    sites: GeoDataFrame
    demand: GeoDataFrame
    flows: GeoDataFrame
    summary: Summary

    def _trips(self) -> DataFrame | None:
        """Return the distances that the plan was made on, by ids, if they are known."""
        return None


def option(summary: Summary, name: str) -> Any:
    """Return an option of the study, or None where it was not used."""
    return (summary.get("options") or {}).get(name)


def is_allocation(summary: Summary) -> bool:
    """Tell a plan that decides each site's dwellings from one whose sites build what they sell."""
    return summary.get("model") == "allocation"
