"""``nhlp-geo fetch``."""

import json
import sys
from dataclasses import asdict

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say, shown, write
from nhlp_geo.locale import tr

_OWN = (
    o.Option("departements", values.words, "92,95", tr("Those to download.")),
    o.Option("moves", values.switch, "", tr("Also INSEE's moves between communes, for fit.")),
    o.Option("refresh", values.switch, "", tr("Download again what the cache holds.")),
    o.Option("dry_run", values.switch, "", tr("Only say what would be downloaded, and its size.")),
    o.Option("json", values.switch, "", tr("Answer in JSON, for a program.")),
)
_ABOUT = tr(
    "Download outlines, town halls, incomes and sales into the cache folder.\n\n"
    "solve `departements` then finds them there, with no network."
)


@command("fetch", {tr("French data"): _OWN}, about=_ABOUT)
def fetch(run: Run) -> None:
    """Download, and list the files."""
    what, departements = ["moves"] if run.options.get("moves") else [], ()
    if "departements" in run.options or not what:
        departements = run.needs("departements", tr("their numbers, as in 92,95"))
        what = ["communes", "income", "prices", *what]
    if run.options.get("dry_run"):
        _preview(run, departements, what)
        return

    from nhlp_geo import inputs

    refresh = run.options.get("refresh", False)
    fetched = inputs.fetch(departements, what=what, refresh=refresh, progress=run.terminal)
    run.terminal.clear()
    files = {
        name: fetched.prices if name == "prices" else [getattr(fetched, name)] for name in what
    }
    if run.options.get("json"):
        sys.stdout.write(json.dumps(files, indent=2, default=str) + "\n")
        return
    for name, paths in files.items():
        for file in paths:
            write(f"{name:<10}{file}")


def _preview(run: Run, departements: tuple[str, ...], what: list[str]) -> None:
    from nhlp_geo.inputs.download.preview import preview

    found = preview(departements, what, refresh=run.options.get("refresh", False))
    if run.options.get("json"):
        answer = asdict(found)
        for entry, file in zip(answer["files"], found.files, strict=True):
            entry["label"] = shown(file.label)
        sys.stdout.write(json.dumps(answer, indent=2) + "\n")
        return
    for file in found.files:
        if file.cached:
            say("In the cache: {label}", label=file.label)
        else:
            fields = {"label": file.label, "size": file.megabytes, "host": file.host}
            say("To download: {label}, about {size:,} MB from {host}", **fields)
    say("In all, about {size:,} MB into {folder}.", size=found.megabytes, folder=found.cache)
    if found.departements:
        say(
            "A study that downloads its roads adds about {all:,} MB, or {main:,} MB with "
            "`main_roads`.",
            all=found.roads_megabytes,
            main=found.main_roads_megabytes,
        )
