"""``nhlp-geo study``."""

import json
from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say
from nhlp_geo.cli.study_file import write_study_file

_SAVE = o.Option("save", values.text, "FILE", "The study file to write, or to replace.")


@command("study", {"Study file": (_SAVE,), **o.SOLVE}, takes="study")
def study(run: Run) -> None:
    """Save the options of solve as a study file, or show those of one as JSON."""
    if "save" in run.options:
        write_study_file(Path(run.options["save"]), run.options)
        say(f"Saved {run.options['save']}")
    else:
        say(json.dumps(run.options, indent=2))
