"""``nhlp-geo inspect``."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING, Any

from nhlp_geo.cli import options as o
from nhlp_geo.cli import values as v
from nhlp_geo.cli.command import Run, command
from nhlp_geo.cli.language import rendered
from nhlp_geo.cli.printing import say, write
from nhlp_geo.cli.terminal import Terminal
from nhlp_geo.locale import join, name_some, tr

if TYPE_CHECKING:
    from nhlp_geo.inputs.inspection import Inspection

_KINDS = {
    "sites": tr("candidate sites"),
    "demand": tr("sources of demand"),
    "communes": tr("outlines of communes"),
    "income": tr("incomes by commune"),
    "prices": tr("prices or sales of dwellings"),
    "distances": tr("a table of trips"),
    "utility": tr("a table of utilities"),
    "moves": tr("moves between communes"),
    "quotas": tr("quotas of dwellings"),
}
_ROLES = {
    "candidate": tr("candidate: {count:,}"),
    "required": tr("required: {count:,}"),
    "excluded": tr("excluded: {count:,}"),
    "competitor": tr("competitor: {count:,}"),
}
_OWN = (
    o.Option(
        "as", v.one_of(list(_KINDS)), "|".join(_KINDS), tr("Default: as its headers suggest.")
    ),
    o.Option("json", v.switch, "", tr("Answer in JSON, for a program.")),
)
_READING = (*o.READING, o.by_key(o.INPUTS)["cost_ratio"], *o.TABLE[1:])


@command(
    "inspect",
    {tr("The question"): _OWN, tr("Reading"): _READING},
    takes="file",
    about=tr("Say how a file will be read: its columns, units, roles and CRS, or why it will not."),
)
def inspect(run: Run) -> None:
    """Describe the file. A refusal is an answer, and so no error."""
    from nhlp_geo.inputs.inspection import inspect_file

    found = inspect_file(str(run.paths[0]), run.options.get("as"), run.options)
    french = found.record.french if run.lang == "fr" else {}
    notes = [french.get(note, note) for note in found.record.notes]
    if run.options.get("json"):
        sys.stdout.write(json.dumps(_as_json(found, run.lang) | {"notes": notes}, indent=2) + "\n")
        return
    fields = {"file": run.paths[0].name, "kind": _KINDS[found.kind]}
    if found.guessed:
        say("{file} is taken for {kind}. If that is wrong, give `as`.", **fields)
    else:
        say("{file} is read as {kind}.", **fields)
    _describe(found)
    for note in notes:
        write(note)
    for warning in found.warnings:
        say("Warning: {text}", text=warning)
    if found.refusal:
        say("It would be refused. {reason}", reason=found.refusal)


def _describe(found: Inspection) -> None:
    def with_unit(name: str) -> str:
        return join((name, " (", found.units[name], ")"), "") if name in found.units else name

    width = max(map(len, found.read.values()), default=0)
    for name, header in found.read.items():
        write(join(("  ", header.ljust(width), " -> ", with_unit(name)), ""))
    others = [header for header in found.columns if header not in found.read.values()]
    if found.kind == "distances" and others and "distance" not in found.read:
        say("A column for each site: {names}", names=name_some(others))
        write(join(("  ", with_unit("distance")), ""))
    elif others:
        say("Other columns: {names}", names=name_some(others, 40))
    if found.missing:
        say("Not found: {names}", names=join(map(with_unit, found.missing)))
    if found.rows is not None and found.kind == "moves":
        say("Pairs of communes: {count:,}", count=found.rows)
    elif found.rows is not None:
        say("Rows read: {count:,}", count=found.rows)
    if found.roles:
        write(join(_ROLES[role].fill(count=count) for role, count in found.roles.items()))
    if found.crs:
        say("CRS: {crs}", crs=found.crs)


def _as_json(found: Inspection, lang: str) -> dict[str, Any]:
    as_data, refusal = Terminal("json", lang).as_data, found.refusal
    return {key: value for key, value in vars(found).items() if key != "record"} | {
        "units": {name: rendered(unit, lang) for name, unit in found.units.items()},
        "warnings": list(map(as_data, found.warnings)),
        "refusal": refusal and as_data(refusal.message, refusal.option),
    }
