"""Progress, in the short form that the steps of routing use."""

from collections.abc import Callable

from nhlp_geo.progress import Progress, ProgressCallback, Stage

Report = Callable[[str, float | None], None]


def reporter(progress: ProgressCallback | None, stage: Stage) -> Report:
    """Return a function that passes a message and a fraction on to `progress`, if any."""

    def report(message: str, fraction: float | None) -> None:
        if progress is not None:
            progress(Progress(stage, message, fraction))

    return report
