"""The options that decide which roads count and what they cost."""

import math
from dataclasses import dataclass
from numbers import Real

from nhlp_geo.errors import InputError, unknown_choice

UNITS = {"distance": "km", "time": "min"}
DEFAULT_SPEED = 40.0


@dataclass(frozen=True)
class RoadOptions:
    """Checked options. `distance_matrix` documents them."""

    metric: str = "distance"
    max_snap: float = 5.0
    main_roads: bool = False
    ferries: bool = False
    speed: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.metric, str) or self.metric not in UNITS:
            raise unknown_choice("metric (--metric)", self.metric, UNITS)
        self._keep_positive("max_snap", "km")
        if self.speed is not None:
            self._keep_positive("speed", "km/h")
        for name in ("main_roads", "ferries"):
            value = getattr(self, name)
            if value not in (True, False):
                raise InputError(f"{_both_names(name)} must be true or false, not {value!r}.")
            object.__setattr__(self, name, bool(value))

    def _keep_positive(self, name: str, unit: str) -> None:
        value = getattr(self, name)
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 < float(value) < math.inf
        ):
            raise InputError(
                f"{_both_names(name)} must be a finite number of {unit} above 0, not {value!r}."
            )
        object.__setattr__(self, name, float(value))

    @property
    def fallback_speed(self) -> float:
        """The km/h of the legs, of straight lines, and of roads with no speed and no class."""
        return DEFAULT_SPEED if self.speed is None else self.speed

    @property
    def cost_per_metre(self) -> float:
        """The km, or the minutes, that a metre off the network costs."""
        return 0.001 if self.metric == "distance" else 0.06 / self.fallback_speed


def _both_names(option: str) -> str:
    return f"{option} (--{option.replace('_', '-')})"
