"""Stress tests: how plans fare when demand or tastes differ from the forecast."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.arguments import Floats, whole_number
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.model import DemandUncertainty, Uncertainty
from nhlp_geo.model.adversary import worst_deviations
from nhlp_geo.model.draws import drawn_problem
from nhlp_geo.outputs.files.summary import provenance_record
from nhlp_geo.outputs.labels import names
from nhlp_geo.planning.analysis.batches import solve_cases
from nhlp_geo.planning.analysis.results import segments
from nhlp_geo.planning.models import Attempt, Model
from nhlp_geo.planning.plan import Plan, kind_of
from nhlp_geo.planning.study import Study
from nhlp_geo.planning.study.question import uncertainty_options
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort

_WORST_CASE = ["plan", "target", "demand_id", "name", "segment", "direction", "extent", "harm"]


@dataclass(frozen=True, eq=False)
class Stress:
    """The outcome of `stress`.

    Attributes
    ----------
    plans
        A row per plan: the share of draws `over_budget`, the `largest_overrun`, the share in which
        it is `feasible`, its mean `loss` against each draw's optimum (scoring 0 where it is not
        feasible), its `loss_when_feasible`, the share in which it is `best`, the share of optima
        `proved`, and its `worst_objective` and `worst_spending` in the whole set, its `budget`
        and its `nominal_objective`. An allocation adds `worst_homes_within_reach` and
        `nominal_homes_within_reach`.
    draws
        A row per draw and plan, with an allocation's `homes_within_reach`.
    worst_case
        The sources that deviate in each plan's worst case, which way, and the harm each does.
    """

    plans: pd.DataFrame
    draws: pd.DataFrame = field(repr=False)
    worst_case: pd.DataFrame = field(repr=False)
    _tested: Mapping[str, Plan] = field(repr=False)
    _record: Mapping[str, Any] = field(repr=False)

    def save(self, folder: str | PathLike[str], *, lang: str = "en") -> Path:
        """Write the tables, a report and a map of the plans, and return the folder."""
        from nhlp_geo.outputs.files.saved import save_study

        save_study(Path(folder), "stress", self._record, self._tested, self._tables(), lang=lang)
        return Path(folder)

    def _tables(self) -> dict[str, pd.DataFrame]:
        plans = self.plans.copy()
        plans.attrs.update(self._record["options"])  # which a merge would have dropped
        return {"stress": plans, "stress_draws": self.draws, "worst_case": self.worst_case}


def stress(
    plans: Plan | Iterable[Plan] | Mapping[str, Plan],
    *,
    uncertainty: Uncertainty | None = None,
    draws: int = 100,
    seed: int = 0,
    all_sources: bool = False,
    time_limit: float | None = 10,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
) -> Stress:
    """Try plans against random draws of demand or of preferences.

    Every plan meets the same draws, each under its own budget and rules.

    Parameters
    ----------
    plans
        One plan, or several for the same sources, in a list or by label.
    uncertainty
        The set to draw from; by default that of the first robust plan. Where none is robust,
        a tenth of the sources bring up to 30 % more or fewer buyers.
    draws, seed
        How many draws, and the seed that makes them repeatable.
    all_sources
        Let every source deviate, not only gamma of them, to look outside the set.
    time_limit
        Seconds to find each draw's own optimum.
    executor
        Any `concurrent.futures.Executor`, to solve the draws side by side.
    progress
        Called with a `Progress` as draws are solved.
    """
    tested = _labelled(plans)
    count, seed = whole_number("draws", draws, least=1), whole_number("seed", seed)
    effort = Effort(time_limit=time_limit)
    studies = _under(uncertainty, tested)
    first = next(iter(studies.values()))
    provenance = deepcopy(first.provenance)  # the plan that is being tested keeps its own
    aims = [(each.question.objective, each.question.tastes._options()) for each in studies.values()]
    if any(aim != aims[0] for aim in aims):
        provenance.warn(
            "These plans differ in their objective or their utility. Each is tried against its "
            "own, so their objectives and losses cannot be compared."
        )
    rows, worst, extremes = [], [], []
    solved: list[tuple[Model[Any], list[Attempt]]] = []
    for label, study in studies.items():
        model, decision = study.model, tested[label]._decision()
        draw = partial(_drawn, model, seed=seed, all_sources=all_sources)
        optima = next((found for known, found in solved if _alike(known, model)), None)
        if optima is None:
            where: dict[str, Any] = {"executor": executor, "progress": progress, "start": decision}
            optima = solve_cases(draw, range(count), effort, title=tr("Draws"), **where)
            solved.append((model, optima))
        for number, optimum in enumerate(optima):
            judged = _judged(model, draw(number), decision, optimum)
            rows.append({"draw": number + 1, "plan": label, **judged})
        extremes.append(_extremes(model, decision))
        worst += [(label, *row) for row in _worst_case(study, decision)]
    options = uncertainty_options(first.question.uncertainty)
    options |= {"draws": count, "seed": seed, "all_sources": all_sources}
    table = pd.DataFrame(rows)
    by_plan = _by_plan(table).join(pd.DataFrame(extremes))
    by_plan.attrs.update(options)
    record = provenance_record(provenance, options | {"time_limit": effort.time_limit})
    record["utility_validation"] = first.question.tastes._validation()
    table = table.drop(columns=["loss", "best"])
    return Stress(by_plan, table, pd.DataFrame(worst, columns=_WORST_CASE), tested, record)


def _labelled(plans: Plan | Iterable[Plan] | Mapping[str, Plan]) -> dict[str, Plan]:
    given = plans.values() if isinstance(plans, Mapping) else plans
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(plan, Plan) for plan in listed):
        raise InputError(
            "stress takes plans from allocate, locate or read_plan: one, a list or a dict."
        )
    labels = list(plans) if isinstance(plans, Mapping) else [kind_of(plan) for plan in listed]
    if len(set(labels)) < len(labels):
        labels = [f"plan {number}" for number in range(1, len(listed) + 1)]
    return dict(zip(map(str, labels), listed, strict=True))


def default_doubts(plans: Mapping[str, Plan]) -> dict[str, Any]:
    """Return the gamma and the deviation of a test for which nobody chose any."""
    return {"gamma": math.ceil(len(next(iter(plans.values())).demand) / 10), "deviation": 0.3}


def _under(uncertainty: Uncertainty | None, plans: Mapping[str, Plan]) -> dict[str, Study]:
    """Return each plan's study under the one uncertainty of the test."""
    own = (plan._study.question.uncertainty for plan in plans.values())
    uncertainty = uncertainty or next(filter(None, own), None)
    uncertainty = uncertainty or DemandUncertainty(**default_doubts(plans))
    sources = {label: list(map(str, plan.demand["id"])) for label, plan in plans.items()}
    first = next(iter(plans))
    for label in plans:
        if sources[label] != sources[first]:
            raise InputError(
                "The plans {one!r} and {other!r} do not list the same sources in the same "
                "order, so they cannot meet the same draws. Stress them one at a time.",
                one=first,
                other=label,
            )
    return {label: plan._study.asking(uncertainty=uncertainty) for label, plan in plans.items()}


def _drawn(model: Model[Any], number: int, *, seed: int, all_sources: bool) -> Model[Any]:
    return type(model)(drawn_problem(model.problem, number, seed=seed, all_sources=all_sources))


def _alike(first: Model[Any], second: Model[Any]) -> bool:
    """Tell whether two models under the same uncertainty have the same optimum in each draw."""
    if type(first) is not type(second):
        return False
    one, other = first.problem, second.problem
    compared = vars(one).keys() - {"uncertainty", "scenarios"}
    pairs = [(vars(one)[name], vars(other)[name]) for name in compared]
    pairs += [(one.scenarios[name], other.scenarios[name]) for name in one.scenarios]
    return all(np.array_equal(left, right) for left, right in pairs)


def _judged(
    model: Model[Any], drawn: Model[Any], decision: Floats, best: Attempt
) -> dict[str, Any]:
    value, scale, budget = drawn.evaluate(decision), model.scale(drawn), model.problem.budget
    found = [best.solution.objective] if best.solution else []
    found += [value.objective] if value.feasible else []
    objective, optimum = value.objective * scale, max(found, default=np.nan) * scale
    return {
        "objective": objective,
        "spending": value.spending,
        "budget": np.nan if budget is None else budget,
        "over_budget": "budget" in value.violations,
        "feasible": value.feasible,
        "optimum": optimum,
        "status": "feasible" if found and not best.solution else best.status,
        "loss": model.loss(optimum, objective if value.feasible else 0),
        "best": value.feasible and optimum - objective <= model.tolerance,
        **model.plain(objective),
    }


def _extremes(model: Model[Any], decision: Floats) -> dict[str, float]:
    """Return a plan's figures in the worst case of the whole set, and as forecast."""
    value, budget = model.evaluate(decision), model.problem.budget
    cases = {"worst": value.objective, "nominal": value.nominal_objective}
    return {
        "worst_objective": value.objective,
        "worst_spending": value.spending,
        "budget": np.nan if budget is None else budget,
        "nominal_objective": value.nominal_objective,
        **{f"{case}_{k}": v for case, each in cases.items() for k, v in model.plain(each).items()},
    }


def _by_plan(draws: pd.DataFrame) -> pd.DataFrame:
    shares = draws[["plan", "over_budget", "feasible", "loss"]].assign(
        loss_when_feasible=draws["loss"].where(draws["feasible"]),
        best=draws["best"],
        proved=draws["status"].isin(["optimal", "infeasible"]),
    )
    table = shares.groupby("plan", sort=False).mean().reset_index()
    table.insert(1, "draws", draws["draw"].max())
    overrun = (draws["spending"] / draws["budget"] - 1).where(draws["over_budget"], 0)
    largest = overrun.where(draws["budget"].notna()).groupby(draws["plan"], sort=False).max()
    table.insert(3, "largest_overrun", largest.to_numpy())
    return table


def _worst_case(study: Study, decision: Floats) -> Iterable[tuple[Any, ...]]:
    problem, harm = study.problem, study.model.harms(decision)
    gamma = problem.uncertainty.gamma if problem.uncertainty else 0
    sources = list(zip(study.demand["id"], names(study.demand), segments(study), strict=True))
    for target, each in (("objective", harm.objective), ("spending", harm.spending)):
        extent = worst_deviations(each, gamma)
        done = each * extent
        for way, row in sorted(np.argwhere(extent > 0), key=lambda at: -done[*at]):
            yield target, *sources[row], harm.ways[way], extent[way, row], done[way, row]
