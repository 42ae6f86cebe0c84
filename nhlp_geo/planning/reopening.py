"""`read_plan`: a saved plan, whole again without solving."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.model.utilities.table import TableUtility
from nhlp_geo.outputs.files.saved import load_plan
from nhlp_geo.planning.analysis.checks import check_figures
from nhlp_geo.planning.plan import Plan, decision_of
from nhlp_geo.planning.study import Study
from nhlp_geo.planning.study.question import question_from
from nhlp_geo.provenance import Provenance


def read_plan(folder: str | PathLike[str]) -> Plan:
    """Open the plan that `Plan.save` or a command wrote in a folder.

    It needs none of the study's input files.
    """
    view, distances, utilities = load_plan(Path(folder))
    summary = view.summary
    try:
        provenance = Provenance.from_summary(summary)
        own = {} if utilities is None else {"utility": TableUtility(utilities)}
        question = question_from(summary["options"] | own)
        quotas = summary.get("quotas", ())
        data = view.demand, view.sites, distances, summary["unit"]
        study = Study(*data, question, provenance, quotas)
        value = study.model.evaluate(decision_of(view, study))
        intact = value.feasible and all(
            math.isclose(getattr(value, name), summary[name], rel_tol=1e-9, abs_tol=1e-9)
            for name in ("objective", "spending")
        )
        if "checks" in summary:  # release 0.1.0 wrote none
            intact &= np.allclose(check_figures(study, summary), summary["checks"], rtol=1e-11)
    except (KeyError, TypeError, ValueError) as error:
        message = tr("{folder}: the saved plan is damaged ({why}). Solve again.")
        raise InputError(message, folder=folder, why=error) from error
    if not intact:
        raise InputError(
            "{folder}: plan.gpkg no longer gives the figures of summary.json, so one of them was "
            "edited. Solve again, with the edited layers as input if they are what you want.",
            folder=folder,
        )
    return Plan(view.sites, view.demand, view.flows, summary, study)


def read_plans(folders: Sequence[Path]) -> dict[str, Plan]:
    """Open several plans, each under its folder's name, or its path where names repeat."""
    found = list(dict.fromkeys((p.parent if p.is_file() else p).resolve() for p in folders))
    distinct = len({folder.name for folder in found}) == len(found)
    return {(folder.name if distinct else str(folder)): read_plan(folder) for folder in found}
