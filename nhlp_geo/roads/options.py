"""The options that decide which roads count and what they cost."""

from dataclasses import dataclass

from nhlp_geo.arguments import positive
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.locale import Option

UNITS = {"distance": "km", "time": "min"}
DEFAULT_SPEED = 40.0  # km/h, that of an unclassified road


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
            raise unknown_choice(Option("metric"), self.metric, UNITS)
        object.__setattr__(self, "max_snap", positive("max_snap", self.max_snap))
        if self.speed is not None:
            object.__setattr__(self, "speed", positive("speed", self.speed))
        for name in ("main_roads", "ferries"):
            value = getattr(self, name)
            if value not in (True, False):
                raise InputError(
                    "{name} must be true or false, not {value!r}.", name=Option(name), value=value
                )
            object.__setattr__(self, name, bool(value))

    @property
    def fallback_speed(self) -> float:
        """The km/h of the legs, of straight lines, and of roads with no speed and no class."""
        return DEFAULT_SPEED if self.speed is None else self.speed

    @property
    def cost_per_metre(self) -> float:
        """The km, or the minutes, that a metre off the network costs."""
        return 0.001 if self.metric == "distance" else 0.06 / self.fallback_speed
