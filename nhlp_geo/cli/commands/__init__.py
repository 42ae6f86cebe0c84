"""A file per subcommand."""

from nhlp_geo.cli.commands import (
    allocate,
    demo,
    distances,
    fetch,
    fit,
    inspect,
    prepare,
    report,
    solve,
    stress,
    study,
    sweep,
)

COMMANDS = [
    demo.demo, allocate.allocate, solve.solve, fit.fit, stress.stress, sweep.sweep, report.report,
    fetch.fetch, prepare.prepare, distances.distances, inspect.inspect, study.study,
]  # fmt: skip
