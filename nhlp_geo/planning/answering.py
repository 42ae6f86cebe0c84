"""From a study to its plan."""

import math
import time
from dataclasses import asdict, fields, replace

import pandas as pd

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InfeasibleError
from nhlp_geo.inputs.france.income.model import HOUSEHOLDS_PER_BUYER
from nhlp_geo.outputs.files.summary import provenance_record
from nhlp_geo.planning.analysis.checks import check_figures
from nhlp_geo.planning.analysis.doubts import warn_of_crowding, warn_of_objections
from nhlp_geo.planning.analysis.results import Results
from nhlp_geo.planning.plan import Plan
from nhlp_geo.planning.study import Study
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort
from nhlp_geo.solvers.solution import Solution

_NOMINAL_SECONDS = 5


def answer(study: Study, effort: Effort, progress: ProgressCallback | None = None) -> Plan:
    """Solve a study, and dress the solution as a plan."""
    model, question = study.model, study.question
    started = time.monotonic()
    try:
        decision, solution = model.solve(effort, progress)
    except InfeasibleError as error:
        raise _advised(error, study) from None
    seconds = time.monotonic() - started
    results = Results(study, decision)
    layers = results.sites(), results.demand(), results.flows()
    warn_of_objections(layers[0], study.provenance)
    if not question.allocates:
        warn_of_crowding(layers[0], study.demand, study.provenance)
    summary = {
        **{each.name: getattr(solution, each.name) for each in fields(Solution)},
        "selected": results.selected,
        "budget": model.problem.budget,
        "utility": question.tastes._options(),
        "utility_validation": question.tastes._validation(),
        "relative_utility": question.tastes._relative,
        **results.figures(),
        "seconds": seconds,
        **_price_of_robustness(study, decision, solution, effort),
        **provenance_record(study.provenance, question.options() | asdict(effort)),
    }
    return Plan(*layers, summary | {"checks": check_figures(study, summary)}, study)


def _price_of_robustness(
    study: Study, decision: Floats, robust: Solution, effort: Effort
) -> dict[str, float]:
    """Tell what a robust plan gives up if all goes as forecast, where a short solve proves it."""
    if not study.question.uncertainty or robust.stopped_by == "interrupt":
        return {}
    short = replace(effort, method="auto", gap=0, time_limit=min(effort.seconds, _NOMINAL_SECONDS))
    best = study.model.changed({"uncertainty": None}).attempt(short, 1, None, decision).solution
    if best is None or best.status != "optimal":
        return {}
    lost = study.model.loss(best.objective, robust.nominal_objective)
    return {"price_of_robustness": max(float(lost), 0)}


def _advised(error: InfeasibleError, study: Study) -> InfeasibleError:
    """Add where the costs and capacities come from, and how to change a default programme."""
    if error.smallest_budget is not None and "cost_ratio" in study.provenance.options:
        error = InfeasibleError(
            "{why} Where the sites give no cost, a dwelling is taken to cost its market price "
            "(`dwelling_area`, `cost_ratio`): add a column cost if you know it.",
            error.smallest_budget,
            why=error,
        )
    if study.question.allocates and study.provenance.options.get("exclude"):
        error = InfeasibleError(
            "{why} Capacities are what `exclude` leaves of each plot: nhlp-geo prepare writes them "
            "as a layer.",
            error.smallest_budget,
            why=error,
        )
    if study.question.allocates and study.question.options()["dwellings"] is None:
        return InfeasibleError(
            "{why} By default there are as many dwellings as buyers: give their number "
            "(`dwellings`).",
            error.smallest_budget,
            why=error,
        )
    if study.question.allocates or not _has_default_buyers(study):
        return error
    return InfeasibleError(
        "{why} The buyers are by default 1 % of households: for a smaller programme, give "
        "their number (`buyers`). In Python, demand_segments takes it, or scale the column demand.",
        error.smallest_budget,
        why=error,
    )


def _has_default_buyers(study: Study) -> bool:
    """Tell whether the demand was made from households, given no number of buyers."""
    if "households" not in study.demand or not {"segment", "squares"} & set(study.demand):
        return False
    households = pd.to_numeric(study.demand["households"], errors="coerce").sum()
    households /= 1 if "squares" in study.demand else 2  # both segments carry their commune's
    return math.isclose(study.problem.demand.sum() * HOUSEHOLDS_PER_BUYER, households, rel_tol=1e-6)
