"""``nhlp-geo fetch``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import write
from nhlp_geo.locale import tr

_DEPARTEMENTS = o.Option("departements", values.words, "92,95", tr("Those to download."))
_REFRESH = o.Option("refresh", values.switch, "", tr("Download again what the cache holds."))
_ABOUT = tr(
    "Download outlines, town halls, incomes and sales into the cache folder.\n\n"
    "solve `departements` then finds them there, with no network."
)


@command("fetch", {tr("French data"): (_DEPARTEMENTS, _REFRESH)}, about=_ABOUT)
def fetch(run: Run) -> None:
    """Download, and list the files."""
    departements = run.needs("departements", tr("their numbers, as in 92,95"))

    from nhlp_geo import inputs

    fetched = inputs.fetch(
        departements, refresh=run.options.get("refresh", False), progress=run.terminal
    )
    run.terminal.clear()
    for name in ("communes", "income", "prices"):
        files = getattr(fetched, name)
        for file in files if isinstance(files, list | tuple) else [files]:
            write(f"{name:<10}{file}")
