"""What a plan's figures are measured in, which decides whether two plans' can be compared."""

from dataclasses import dataclass, field

from pandas import DataFrame

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.view import PlanView

_UTILITY = ("utility", "logit_scale", "per_distance", "per_price_gap", "attributes", "ideals")
_BUYERS = ("demand", "purchasing_power", "distance_weight")


@dataclass(frozen=True)
class Yardstick:
    """A unit of distance, an objective, and all else that the objective's scale depends on."""

    unit: str
    objective: str
    scale: object = field(default=None, repr=False)


def yardstick_of(view: PlanView) -> Yardstick:
    """Describe a plan's measures. Its budget, its rules and its uncertainty play no part."""
    summary, sites = view.summary, view.sites
    routes = ("roads", "distances")
    scale = [
        [headline_figures.option(summary, name) for name in _UTILITY],
        {entry["sha256"] for entry in summary.get("inputs") or () if entry["role"] in routes},
        _rows(view.demand, _BUYERS),
    ]
    # Z-scores are taken among the sites in play, so one site more moves them all.
    if headline_figures.option(summary, "utility") != "fixed":
        in_play = sites[sites["role"] != "excluded"] if "role" in sites else sites
        scale.append(_rows(in_play, ("price",)))
    return Yardstick(
        summary["unit"], headline_figures.option(summary, "objective") or "satisfaction", scale
    )


def _rows(layer: DataFrame, columns: tuple[str, ...]) -> dict[str, list[float]]:
    values = layer.filter(items=columns).to_numpy(dtype=float).tolist()
    return dict(zip(map(str, layer["id"]), values, strict=True))
