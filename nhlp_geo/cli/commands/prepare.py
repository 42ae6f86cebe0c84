"""``nhlp-geo prepare``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import words, write
from nhlp_geo.locale import join, plural, tr


@command(
    "prepare",
    {**o.INPUTS, o.RESULTS: (o.OUT_FILE,)},
    takes="study",
    about=tr("Write the communes, demand and sites as a GeoPackage, to check or edit."),
)
def prepare(run: Run) -> None:
    """Write the layers, and say what was assumed."""
    from nhlp_geo.cli import gathering
    from nhlp_geo.cli.gathering.layers import gather_plots
    from nhlp_geo.errors import InputError
    from nhlp_geo.outputs.files.layers import write_geopackage
    from nhlp_geo.provenance import Provenance
    from nhlp_geo.storage import replacing

    out = Path(run.needs("out", tr("a .gpkg file to write")))
    gathering.check_output_file(out, ".gpkg", run.options)
    if out.exists():
        raise InputError(
            "{file} exists, and may hold your edits. Choose another name, or delete it.", file=out
        )
    if run.options.keys() & {"demand", "communes", "departements"} or "sites" not in run.options:
        found = gathering.gather_layers(run.options, run.terminal)
        layers = {name: layer for name, layer in vars(found).items() if layer is not None}
    else:
        layers = {"sites": gather_plots(run.options, run.terminal)}
    with replacing(out) as scratch:
        write_geopackage(scratch, layers)
    run.terminal.clear()
    for note in words().recorded("notes", vars(Provenance.of(*layers.values()))):
        write(note)
    counts = join(
        plural("{name} ({count:,} row)", "{name} ({count:,} rows)", len(layer), name=name)
        for name, layer in layers.items()
    )
    write("\n" + tr("Written to {file}: {layers}.", file=out, layers=counts))
