"""What a long call tells its ``progress`` callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Stage = Literal["download", "read", "roads", "solve", "study", "write"]


@dataclass(frozen=True)
class Progress:
    """One report, made on the caller's own thread.

    A callback that raises `KeyboardInterrupt` acts as Ctrl-C: a solver returns its best plan.

    Attributes
    ----------
    stage
        The step under way.
    message
        A few words for a person.
    fraction
        How much of the step is done, from 0 to 1, where that is known.
    objective, bound, gap
        While solving: the best plan's value, the proved bound and their gap, once there are any.
    """

    stage: Stage
    message: str
    fraction: float | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


ProgressCallback = Callable[[Progress], object]
