"""``nhlp-geo study``."""

import json
from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say, write
from nhlp_geo.cli.study_file import write_study_file
from nhlp_geo.locale import tr

_SAVE = o.Option("save", values.text, o.FILE, tr("The study file to write, or to replace."))


@command(
    "study",
    {tr("Study file"): (_SAVE,), **o.STUDY},
    takes="study",
    about=tr(
        "Save the options of allocate or solve as a study file, or show those of one as JSON."
    ),
)
def study(run: Run) -> None:
    """Write the options, or print them."""
    if any(option.key in run.options for option in o.PROGRAMME):
        run.options.setdefault("model", "allocation")
    if "save" in run.options:
        write_study_file(Path(run.options["save"]), run.options)
        say("Saved {file}", file=run.options["save"])
    else:
        write(json.dumps(run.options, indent=2))
