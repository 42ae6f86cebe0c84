"""``nhlp-geo fit``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.locale import tr


@command(
    "fit", {o.RESULTS: (o.OUT, o.LANG)}, takes="study", about=tr("The folder for the results.")
)
def fit(run: Run) -> None:
    """Fit, save and print."""
    raise NotImplementedError(run)
