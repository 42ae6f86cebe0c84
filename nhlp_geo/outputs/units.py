"""What a plan's figures are measured in, which decides whether two plans' can be compared."""

from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from nhlp_geo.outputs.view import PlanView, Summary, option
from nhlp_geo.outputs.wording import Wording

#: What defined the utility in 0.1.0, whose summaries do not say. A new utility adds nothing here.
_OLD_UTILITY = ("utility", "logit_scale", "per_distance", "per_price_gap", "attributes", "ideals")
_BUYERS = ("demand", "purchasing_power", "distance_weight")


@dataclass(frozen=True, eq=False)
class Units:
    """A unit of distance, an objective, and all else that the objective's scale depends on."""

    unit: str = "km"
    objective: str = "satisfaction"
    scale: object = None
    trips: DataFrame | None = None

    def same_scale(self, other: "Units") -> bool:
        """Tell whether two plans' objectives compare: their common trips must agree too."""
        if self is other or self.trips is None or other.trips is None:
            return self is other
        if (self.objective, self.scale) != (other.objective, other.scale):
            return False
        ours, theirs = self.trips.align(other.trips, join="inner")
        return bool(np.allclose(ours, theirs, rtol=1e-9, atol=0, equal_nan=True))


def units_of(view: PlanView) -> Units:
    """Describe a plan's measures. Its budget, its rules and its uncertainty play no part."""
    summary, sites, trips = view.summary, view.sites, view._trips()
    utility = summary.get("utility") or {name: option(summary, name) for name in _OLD_UTILITY}
    stated = {name: value for name, value in utility.items() if value is not None}
    scale = [summary["unit"], stated, _rows(view.demand, _BUYERS)]
    # Z-scores are taken among the sites in play, so one site more moves them all.
    if summary.get("relative_utility", option(summary, "utility") != "fixed"):
        in_play = sites[sites["role"] != "excluded"] if "role" in sites else sites
        scale.append(_rows(in_play, ("price",)))
    by_text = None if trips is None else trips.rename(index=str, columns=str)
    return Units(unit_of(summary), option(summary, "objective") or "satisfaction", scale, by_text)


def unit_of(summary: Summary) -> str:
    """Return the unit to show beside a distance: "km", "min", or "" if nobody stated one."""
    return "" if option(summary, "unit_assumed") else str(summary["unit"])


def mean_trip(unit: str, say: Wording) -> str:
    """Return the heading of a mean distance."""
    return say("Mean travel time") if unit == "min" else say("Mean distance")


def _rows(layer: DataFrame, columns: tuple[str, ...]) -> dict[str, list[float]]:
    values = layer.filter(items=columns).to_numpy(dtype=float).tolist()
    return dict(zip(map(str, layer["id"]), values, strict=True))
