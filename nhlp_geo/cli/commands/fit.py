"""``nhlp-geo fit``."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli import printing as p
from nhlp_geo.cli import values as v
from nhlp_geo.cli.command import Run, command
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from nhlp_geo.planning.fitting.fit import Fit


def _columns(value: Any) -> list[str]:
    given = value if isinstance(value, list | tuple) else [value]
    return [name for each in given for name in v.words(each)]


# fmt: off
MOVES: o.Group = (
    o.Option("moves", v.text, tr("FILE|download"),
             tr("INSEE's flows or detailed file, a table of moves, or a list of past buyers. "
                "Communes go by INSEE code or by name."),
             words="download"),
    o.Option("owners", v.switch, "", tr("Keep only owners. It needs INSEE's detailed file.")),
    o.Option("years", v.number, "N", tr("How many years the moves span. Default: detected.")),
    o.Option("stayers", v.switch, "",
             tr("Whether the file also counts those who did not move. Default: detected.")),
    o.Option("moves_columns", v.pairs(v.text), tr("OURS=YOURS"),
             tr("Headers of the moves: origin, destination, moves, year."), True),
)
MODEL: o.Group = (
    o.Option("terms", _columns, tr("COLUMN"),
             tr("A column of the communes whose effect is fitted too. May be repeated."), True),
    *o.NEARNESS,
    o.Option("price_sensitivity", v.number, "X", tr("Hold the price term at this value.")),
)
# fmt: on
_NOT_FOR_A_FIT = ("buyers", "demand_columns", "site_columns")
_STRAIGHT = tr("The network. Default: straight lines, lengthened by a quarter.")
_SECTIONS: o.Sections = {
    tr("Moves"): MOVES,
    tr("French data"): tuple(each for each in o.FRENCH_DATA if each.key not in _NOT_FOR_A_FIT),
    tr("Utility"): MODEL,
    tr("Reading"): tuple(each for each in o.READING if each.key not in _NOT_FOR_A_FIT),
    tr("Distances"): (
        *(replace(each, help=_STRAIGHT) if each.key == "roads" else each for each in o.ROADS),
        *o.TABLE,
    ),
    o.RESULTS: (o.OUT, o.LANG, o.CHECK),
}
_ABOUT = tr(
    "Fit buyers' choices to the moves that people made, and write fit.json and its report.\n\n"
    "Give that file to allocate or solve as its `utility`. STUDY.toml holds the same options as "
    "the flags."
)


@command("fit", _SECTIONS, takes="study", about=_ABOUT)
def fit(run: Run) -> None:
    """Gather the data, fit, save and print."""
    run.needs("moves", tr("a file of moves between communes, or the word download"))
    options = run.options
    out = None if options.get("check") and "out" not in options else run.folder()

    from nhlp_geo.cli.gathering.communes import gather_communes
    from nhlp_geo.cli.gathering.downloads import pending_downloads
    from nhlp_geo.cli.gathering.given import pick
    from nhlp_geo.cli.gathering.layers import with_nearness
    from nhlp_geo.planning.fitting.fitting import fit_utility

    _check(options, out)
    if out is None or options.get("check"):
        p.write(json.dumps({"downloads": pending_downloads(options, roads="straight")}))
        return
    moves = _gather_moves(options, run.terminal)
    communes = with_nearness(gather_communes(options, run.terminal), options, run.terminal)
    result = fit_utility(
        moves,
        communes,
        distances=_gather_trips(communes, options, run.terminal),
        terms=[*options.get("terms", ()), *options.get("near", ())],
        **pick(options, "price_sensitivity"),
        progress=run.terminal,
    )
    with run.writing():
        result.save(out, lang=run.lang)
    _show(result, out, moves.attrs["years"])


def _check(options: dict[str, Any], out: Path | None) -> None:
    """Refuse what can be before the long work."""
    from nhlp_geo.cli.gathering.given import check_files, input_files, refuse
    from nhlp_geo.outputs.files.folder import check_folder
    from nhlp_geo.planning.fitting.fit import FILES

    if not options.keys() & {"communes", "departements"}:
        raise InputError(
            "Say where to fit: give `departements`, or `communes` with `income` and `prices`."
        )
    if out and out.suffix.lower() == ".json":
        raise InputError("`out` names the folder in which fit.json is written, not that file.")
    if "distances" in options:
        refuse(options, o.given(options, o.ROADS), tr("with `distances`"))
    if options.get("owners") and options["moves"] == "download":
        raise InputError(
            "The download does not tell owners from tenants. For `owners`, give INSEE's detailed "
            "file (MIGCOM) as `moves`."
        )
    check_files(options)
    if out:
        check_folder(out, "fit", FILES, input_files(options))


def _gather_moves(options: dict[str, Any], progress: ProgressCallback) -> DataFrame:
    from nhlp_geo import inputs
    from nhlp_geo.cli.gathering.given import pick
    from nhlp_geo.inputs.france.moves import read_moves
    from nhlp_geo.provenance import Provenance

    source = options["moves"]
    if source == "download":
        source = inputs.fetch(what="moves", progress=progress).moves
    progress(Progress("read", tr("Reading the moves")))
    reading = pick(options, "owners", "years", "stayers", "encoding", "decimal")
    moves = read_moves(source, columns=options.get("moves_columns"), **reading)
    record = Provenance.of(moves)
    record.options["moves"] = options["moves"]  # a rerun downloads again what the cache has lost
    return record.attach(moves)


def _gather_trips(
    communes: GeoDataFrame, options: dict[str, Any], progress: ProgressCallback
) -> DataFrame | None:
    """Return the trips between communes, or None for straight lines, which need no table."""
    from nhlp_geo import inputs
    from nhlp_geo.cli.gathering.layers import Layers
    from nhlp_geo.cli.gathering.trips import gather_distances
    from nhlp_geo.model.problem import check_size

    roads = {"roads": "straight"} | o.given(options, o.ROADS)
    if "distances" not in options:
        if roads["roads"] == "straight" and roads.get("metric", "distance") == "distance":
            return None
        check_size(len(communes), len(communes))
    places = inputs.candidate_sites(communes)
    return gather_distances(Layers(places, places, communes), options | roads, progress)


def _show(result: Fit, out: Path, years: float) -> None:
    from nhlp_geo.outputs.report.fit import MODELS, TERM_NAMES

    words, unit = p.words(), result.summary["unit"]
    terms = result.coefficients.assign(margin=2 * result.coefficients["std_error"]).reset_index()
    layout: p.Layout = {
        "term": (tr("Term"), lambda name: TERM_NAMES.get(name) or str(name)),
        "estimate": (tr("Coefficient"), words.score),
        "margin": (tr("Margin"), lambda margin: "± " + words.score(margin)),
    }
    p.show_table(terms, layout)
    p.write()
    layout = {
        "model": (tr("Model"), MODELS.__getitem__),
        "share_predicted": (tr("Moves predicted"), p.percent),
        "mean_trip": (tr("Mean trip"), lambda trip: words.distance(trip, unit)),
    }
    p.show_table(result.validation.reset_index(), layout)
    p.write()
    p.say(
        "{moves:,.0f} moves a year, with a mean trip of {trip}. The price term is weak: see the "
        "report.",
        moves=result.summary["moves"],
        trip=words.distance(result.validation["observed_mean_trip"].iloc[0], unit),
    )
    if years != 1:
        total = result.summary["moves"] * years
        p.say("The fit rests on {moves:,.0f} moves in {years:g} years.", moves=total, years=years)
    p.say("Open report.html in {folder}", folder=out)
    file = out / "fit.json"
    typed = str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)
    quoted = f'"{typed}"' if " " in typed else typed
    p.say("To plan with this fit: nhlp-geo allocate ... --utility {file}", file=quoted)
