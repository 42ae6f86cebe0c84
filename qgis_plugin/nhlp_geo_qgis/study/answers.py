"""What the dialog's rows hold, to and from the options of a study file.

Answers are options, but for layers, which are references, and for the lists that only decide which
other rows apply.
"""

from __future__ import annotations

from typing import Any

from .. import choices
from ..errors import PluginError
from ..text import tr

Answers = dict[str, Any]
#: What the planner has decided plot by plot.
DECISIONS = ("force", "forbid")
_MODES = ("data_mode", "roads_mode", "budget_mode", "utility_mode", "weight")


def new() -> Answers:
    """Return the answers with which a study starts."""
    modes = {"data_mode": "layers", "roads_mode": "download", "utility_mode": "fitted"}
    return {"model": "allocation", **modes}


def as_options(answers: Answers) -> dict[str, Any]:
    """Return the options of a study file."""
    options = dict(answers)
    modes = {name: options.pop(name, None) for name in _MODES}
    if modes["roads_mode"] in ("download", "straight"):
        options["roads"] = modes["roads_mode"]
    if modes["budget_mode"] in dict(choices.budget_levels()):
        options["budget_per_dwelling"] = modes["budget_mode"]
    if modes["utility_mode"] in dict(choices.scales()):
        options["utility"] = modes["utility_mode"]
    if options.get("preference") == "weight":
        options["preference"] = modes["weight"] or "0.5"
    return options


def as_command(answers: Answers) -> tuple[str, dict[str, Any]]:
    """Return the command that answers the question, and its options but for the folder."""
    options = as_options(answers)
    options.pop("out", None)
    return "allocate" if options.pop("model", None) == "allocation" else "solve", options


def from_options(study: dict[str, Any]) -> Answers:
    """Work out from a study file's options which rows they belong in."""
    if isinstance(study.get("deviation"), list):
        raise PluginError(
            tr("This study gives a deviation for each source: run it from the command line.")
        )
    found = {key: "none" if value is None else value for key, value in study.items()}
    for key in ("budget", "budget_per_dwelling", "uncertainty"):
        if found.get(key) == "none":
            del found[key]
    if found.get("model") != "allocation":
        found.pop("model", None)
    found["data_mode"] = "departements" if "departements" in found else "layers"
    if found.keys() & {"communes", "income", "prices"}:
        found["data_mode"] = "communes"
    if "distances" in found:
        found["roads_mode"] = "table"
    elif found.get("roads", "download") in ("download", "straight"):
        found["roads_mode"] = found.pop("roads", "download")
    else:
        found["roads_mode"] = "file"
    if found.get("budget_per_dwelling", "") in dict(choices.budget_levels()):
        found["budget_mode"] = found.pop("budget_per_dwelling")
    elif amounts := [key for key in ("budget", "budget_per_dwelling") if key in found]:
        found["budget_mode"] = amounts[0]
    if "utility" in found:
        named = found["utility"] in dict(choices.scales())
        found["utility_mode"] = found.pop("utility") if named else "file"
    if found.get("preference") not in dict(choices.preferences()):
        found["weight"], found["preference"] = found["preference"], "weight"
    return found


def lacking(answers: Answers) -> PluginError | None:
    """Return the first row that a list has called for, and that is still empty."""
    data, roads, budget, utility = map(answers.get, _MODES[:4])
    outlines = data == "communes" and "departements" not in answers
    needs = [
        (data == "layers", "demand", tr("Choose the layer of buyers.")),
        (data == "layers", "sites", tr("Choose the layer of candidate sites.")),
        (outlines, "communes", tr("Choose the layer of communes.")),
        (data == "departements", "departements", tr("Give the départements, as in 92, 95.")),
        (roads in ("layer", "file"), "roads", tr("Choose the roads.")),
        (roads == "table", "distances", tr("Choose the table of distances.")),
        (budget in ("budget", "budget_per_dwelling"), budget, tr("Give the budget's amount.")),
        (utility == "file", "utility", tr("Choose the file of your fit.")),
    ]
    errors = (
        PluginError(text, option=key) for due, key, text in needs if due and key not in answers
    )
    return next(errors, None)


def decided(answers: Answers, site: str, decision: str | None) -> Answers:
    """Return the answers with a plot forced, forbidden, or left to the engine again."""
    changed = {key: value for key, value in answers.items() if key not in DECISIONS}
    for key in DECISIONS:
        others = [each for each in answers.get(key, []) if each != site]
        if listed := others + [site] * (key == decision):
            changed[key] = listed
    return changed
