"""One run of a solver on a thread of its own, so that the caller stays free to report and stop."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from nhlp_geo.locale import tr
from nhlp_geo.solvers.milp.program import Program
from nhlp_geo.solvers.outcome import POLL

Ending = Literal["solved", "infeasible", "time_limit", "interrupt", "failed"]

#: How far a solver may stray from a row or from a whole number.
FEASIBILITY = 1e-7
#: A solver stops this close to its bound: a tenth of what counts as a proof.
ABSOLUTE_GAP = 1e-7
#: How every remedy for Gurobi ends.
NO_LICENCE = tr(", or use `method=search` or `method=highs`, which need no licence.")


@dataclass
class Job:
    """What a solver is asked, and what it has found so far.

    Attributes
    ----------
    deadline
        On the clock of `time.monotonic`.
    relaxed
        Whether to solve the linear relaxation, whose value is then left in `bound`.
    plans
        Every plan that the solver took for an improvement, its last answer included.
    """

    program: Program
    deadline: float
    relaxed: bool = False
    gap: float = 0.0
    threads: int | None = None
    plans: list[list[int]] = field(default_factory=list)
    bound: float = math.inf
    ending: Ending | None = None
    error: Exception | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)

    @property
    def interrupted(self) -> bool:
        """Whether the solver caught Ctrl-C itself, rather than being stopped at the deadline."""
        return self.ending == "interrupt" and self.seconds_left() > 0

    def seconds_left(self) -> float:
        """Return the time to the deadline, or 0 once it has passed."""
        return max(self.deadline - time.monotonic(), 0.0)

    def start(self, solver: "Solver") -> None:
        """Set the solver going in the background."""

        def work() -> None:
            try:
                self.ending = solver(self)
            except Exception as error:  # noqa: BLE001 - raised again on the caller's thread
                self.error = error
            finally:
                self.done.set()

        # Not a daemon: Python aborts if it exits while a solver is still at work.
        threading.Thread(target=work, name="nhlp-geo MILP", daemon=False).start()

    def run(self, solver: "Solver", tick: Callable[[], object]) -> None:
        """Solve until the end or the deadline, calling `tick` often. Always stop the solver."""
        try:
            self.start(solver)
            while not self.done.wait(POLL) and self.seconds_left():
                tick()
        finally:
            self.stop.set()
            self.done.wait(1.0)
        if self.error is not None:
            raise self.error


Solver = Callable[[Job], Ending]
