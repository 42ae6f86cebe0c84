"""``nhlp-geo prepare``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say


@command("prepare", {**o.INPUTS, "Results": (o.OUT_FILE,)}, takes="study")
def prepare(run: Run) -> None:
    """Write the communes, demand and sites as a GeoPackage, to check or edit."""
    from nhlp_geo.cli import gathering
    from nhlp_geo.errors import InputError
    from nhlp_geo.outputs.files.layers import write_geopackage
    from nhlp_geo.provenance import Provenance
    from nhlp_geo.storage import replacing

    out = Path(run.needs("out", "a .gpkg file to write"))
    gathering.check_output_file(out, ".gpkg", run.options)
    if out.exists():
        raise InputError(
            f"{out} exists, and may hold your edits. Choose another name, or delete it."
        )
    found = gathering.gather_layers(run.options, run.terminal)
    layers = {name: layer for name, layer in vars(found).items() if layer is not None}
    with replacing(out) as scratch:
        write_geopackage(scratch, layers)
    run.terminal.clear()
    for note in Provenance.of(*layers.values()).notes:
        say(note)
    counts = ", ".join(f"{name} ({len(layer):,} rows)" for name, layer in layers.items())
    say(f"\nWritten to {out}: {counts}.")
