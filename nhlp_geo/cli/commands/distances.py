"""``nhlp-geo distances``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say


@command("distances", {**o.INPUTS, "Distances": o.ROADS, "Results": (o.OUT_FILE,)}, takes="study")
def distances(run: Run) -> None:
    """Write the trips from demand to sites as a CSV, for solve --distances."""
    from nhlp_geo import inputs
    from nhlp_geo.cli import gathering
    from nhlp_geo.model.problem import check_size
    from nhlp_geo.roads import distance_matrix

    options = run.options
    out = Path(run.needs("out", "a .csv file to write"))
    gathering.check_output_file(out, ".csv", options)
    demand, sites = gathering.gather_places(options, run.terminal)
    check_size(len(demand), len(sites))
    table = distance_matrix(demand, sites, **o.given(options, o.ROADS), progress=run.terminal)
    inputs.write_distances(table, out)
    run.terminal.clear()
    trips, unit = table.to_numpy(), table.attrs["unit"]
    say(f"{len(demand):,} sources × {len(sites):,} sites, written to {out}")
    say(f"Mean {trips.mean():.1f} {unit}, longest {trips.max():.1f} {unit}.")
