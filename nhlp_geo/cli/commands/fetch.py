"""``nhlp-geo fetch``."""

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say

_DEPARTEMENTS = o.Option("departements", values.words, "92,95", "Those to download.")

_REFRESH = o.Option("refresh", values.switch, "", "Download again what the cache holds.")


@command("fetch", {"French data": (_DEPARTEMENTS, _REFRESH)})
def fetch(run: Run) -> None:
    """Download outlines, town halls, incomes and sales into the cache folder.

    solve --departements then finds them there, with no network.
    """
    departements = run.needs("departements", "their numbers, as in 92,95")

    from nhlp_geo import inputs

    fetched = inputs.fetch(
        departements, refresh=run.options.get("refresh", False), progress=run.terminal
    )
    run.terminal.clear()
    for name in ("communes", "income", "prices"):
        files = getattr(fetched, name)
        for file in files if isinstance(files, list | tuple) else [files]:
            say(f"{name:<10}{file}")
