"""``nhlp-geo distances``."""

from pathlib import Path

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.printing import say, words
from nhlp_geo.locale import tr


@command(
    "distances",
    {**o.INPUTS, tr("Distances"): o.ROADS, o.RESULTS: (o.OUT_FILE,)},
    takes="study",
    about=tr("Write the trips from demand to sites as a CSV, for solve `distances`."),
)
def distances(run: Run) -> None:
    """Route, and write the table."""
    from nhlp_geo import inputs
    from nhlp_geo.cli import gathering
    from nhlp_geo.model.problem import check_size
    from nhlp_geo.roads import distance_matrix

    options = run.options
    out = Path(run.needs("out", tr("a .csv file to write")))
    gathering.check_output_file(out, ".csv", options)
    demand, sites = gathering.gather_places(options, run.terminal)
    check_size(len(demand), len(sites))
    how = o.given(options, o.ROADS)
    table = distance_matrix(demand, sites, **how, crs=options.get("crs"), progress=run.terminal)
    inputs.write_distances(table, out)
    run.terminal.clear()
    trips, unit = table.to_numpy(), table.attrs["unit"]
    rows, columns = trips.shape
    say(
        "{rows:,} sources × {columns:,} sites, written to {file}",
        rows=rows,
        columns=columns,
        file=out,
    )
    mean, most = (words().distance(each, unit) for each in (trips.mean(), trips.max()))
    say("Mean {mean}, longest {most}.", mean=mean, most=most)
