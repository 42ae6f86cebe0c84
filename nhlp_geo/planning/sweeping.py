"""Sweeps: the best plan over ranges of dwellings, budget, number of sites and gamma."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, tr
from nhlp_geo.outputs.files.summary import provenance_record
from nhlp_geo.planning.analysis.batches import solve_cases
from nhlp_geo.planning.analysis.obstacles import blocking_rules
from nhlp_geo.planning.analysis.results import outcome_row
from nhlp_geo.planning.models import Attempt
from nhlp_geo.planning.plan import Plan
from nhlp_geo.planning.study import Study, read_study
from nhlp_geo.planning.study.question import AllocationQuestion, Question
from nhlp_geo.solvers.dispatch import Effort

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    from matplotlib.figure import Figure

    from nhlp_geo.inputs.tabular.files import Source
    from nhlp_geo.model import Uncertainty
    from nhlp_geo.planning.study.question import GivenUtility
    from nhlp_geo.progress import ProgressCallback

MAX_PLANS = 10_000
Gamma = float | Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The outcome of `sweep`.

    Attributes
    ----------
    plans
        A row per combination. `status` is "optimal", "feasible", "infeasible" or "unknown".
        `price_of_robustness` is the fraction of the nominal optimum that the plan gives up when
        all goes as forecast. Where no plan fits, `blocked_by` names the rules worth lifting.
    sites
        A row per site that some plan opens, with how often it is `chosen`.
    """

    plans: pd.DataFrame
    sites: pd.DataFrame = field(repr=False)
    _record: Mapping[str, Any] = field(repr=False)

    def plot(self, *, lang: str = "en") -> Figure:
        """Chart the trade-offs, and how often each site is chosen."""
        from nhlp_geo.outputs.charts import sweep_figure

        return sweep_figure(self._tables()["sweep"], self.sites, lang=lang)

    def save(self, folder: str | PathLike[str], *, lang: str = "en") -> Path:
        """Write the tables and a report with the charts, and return the folder."""
        from nhlp_geo.outputs.files.saved import save_study

        save_study(Path(folder), "sweep", self._record, {}, self._tables(), lang=lang)
        return Path(folder)

    def _tables(self) -> dict[str, pd.DataFrame]:
        # A merge drops a frame's attrs, so the unit comes from the record.
        plans, options = self.plans.copy(), self._record["options"]
        plans.attrs.update(unit=self._record["unit"], objective=options["objective"])
        plans.attrs["unit_assumed"] = options.get("unit_assumed", False)
        return {"sweep": plans, "site_frequency": self.sites}


def sweep(
    demand: Source | Plan,
    sites: Source | None = None,
    *,
    distances: Source | None = None,
    max_sites: int | Iterable[int | None] | None = None,
    dwellings: int | Iterable[int | None] | None = None,
    min_dwellings: float | None = None,
    quotas: Source | None = None,
    budget: float | Iterable[float | None] | None = None,
    budget_per_dwelling: float | str | Iterable[float | str | None] | None = None,
    gamma: Gamma | Iterable[Gamma] | None = None,
    preference: float | str | None = None,
    utility: GivenUtility = None,
    objective: str = "satisfaction",
    uncertainty: Uncertainty | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    gap: float = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
) -> Sweep:
    """Solve for every combination of some dwellings, budgets, numbers of sites and gammas.

    With `dwellings` the question is that of `allocate`, and without, that of `locate`. The
    parameters are theirs, with `time_limit` for each solve, and these.

    Parameters
    ----------
    demand
        Or a plan, which brings its own data and question: give only the ranges to try, and any
        other `uncertainty`.
    dwellings, max_sites, budget, budget_per_dwelling
        One value or several. None among several stands for the default, such as no budget.
    gamma
        Values to put in place of the gamma of `uncertainty`.
    executor
        Any `concurrent.futures.Executor`, to solve the plans side by side.
    """
    if isinstance(demand, Plan):
        data = (sites, distances, min_dwellings, quotas, preference, utility)
        own = demand._study.question
        _check_alone(own, data, objective, dwellings)
        if isinstance(own, AllocationQuestion) and dwellings is None:
            dwellings = [own.dwellings]
        if budget is None and budget_per_dwelling is None:
            budget, budget_per_dwelling = own.budget, own.budget_per_dwelling
        max_sites = own.max_sites if max_sites is None else max_sites
        uncertainty = uncertainty or own.uncertainty
    if uncertainty is None and gamma is not None:
        raise InputError("`gamma` needs an `uncertainty`, which says what may deviate and how far.")
    if dwellings is None and (quotas is not None or min_dwellings is not None):
        raise InputError("`quotas` and `min_dwellings` are for allocations. Give `dwellings` too.")
    ranges = {
        **({} if dwellings is None else {"dwellings": _listed("dwellings", dwellings)}),
        "max_sites": _listed("max_sites", max_sites),
        "budget": _listed("budget", budget),
        "budget_per_dwelling": _listed("budget_per_dwelling", budget_per_dwelling),
        "gamma": _listed("gamma", uncertainty.gamma if uncertainty and gamma is None else gamma),
    }
    if (count := math.prod(map(len, ranges.values()))) > MAX_PLANS:
        message = tr("The sweep has {count:,} plans, over {most:,}. Take fewer values.")
        raise InputError(message, count=count, most=MAX_PLANS)
    effort = Effort(method=method, time_limit=time_limit, gap=gap, threads=threads)
    asked: dict[str, Any] = {"preference": preference, "utility": utility}
    asked |= {"uncertainty": uncertainty, "objective": objective}
    if isinstance(demand, Plan):
        study = demand._study.asking(uncertainty=uncertainty)
    elif sites is None or distances is None:
        raise InputError("sweep takes a plan, or else the demand, the sites and `distances`.")
    elif dwellings is None:
        question = Question(max_sites=ranges["max_sites"][0], **asked)
        study = read_study(demand, sites, distances, question)
    else:
        asked["objective"] = "access" if objective == "satisfaction" else objective
        question = AllocationQuestion(min_dwellings=min_dwellings, **asked)
        study = read_study(demand, sites, distances, question, quotas)
    plans = _plans(study, ranges, effort, executor, progress)
    plans.attrs.update(unit=study.unit, objective=study.question.objective)
    options = study.question.options() | asdict(effort)
    options |= {name: None if values == [None] else values for name, values in ranges.items()}
    record = provenance_record(study.provenance, options) | {"unit": study.unit}
    record["utility_validation"] = study.question.tastes._validation()
    return Sweep(plans, _frequency(study, plans), record)


def _check_alone(
    own: Question, data: tuple[object, ...], objective: str, dwellings: object
) -> None:
    """Refuse what would change a plan's study, rather than range over it."""
    if any(each is not None for each in data) or objective not in ("satisfaction", own.objective):
        raise InputError(
            "A plan brings its own data, utility and rules. Give only the ranges to try, or else "
            "the demand and the sites in place of the plan."
        )
    if dwellings is not None and not own.allocates:
        raise InputError("`dwellings` is for allocations, and this plan comes from locate.")


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(itertools.islice(values, MAX_PLANS + 1))):
        raise InputError("{name} is empty. Give at least one value.", name=Option(name))
    if len(listed) > MAX_PLANS:
        message = tr("{name} has over {most:,} values, each a plan to solve. Take fewer values.")
        raise InputError(message, name=Option(name), most=MAX_PLANS)
    return listed


def _plans(
    study: Study,
    ranges: Mapping[str, list[Any]],
    effort: Effort,
    executor: Executor | None,
    progress: ProgressCallback | None,
) -> pd.DataFrame:
    varied = {name: values for name, values in ranges.items() if name != "gamma"}
    limits = [
        study.asking(**dict(zip(varied, values, strict=True))).limits()
        for values in itertools.product(*varied.values())
    ]
    # Each set of limits is solved with no uncertainty first: the price of robustness needs it.
    base = study.question.uncertainty
    sets = [None, *(replace(base, gamma=gamma) for gamma in ranges["gamma"] if base)]
    cases = [limit | {"uncertainty": each} for limit in limits for each in sets]
    verdicts = solve_cases(
        study.model.changed, cases, effort, title=tr("Solves"), executor=executor, progress=progress
    )
    shown = [index for index, case in enumerate(cases) if case["uncertainty"] or not base]
    rows = [_row(study, cases[i], verdicts[i], nominal=verdicts[i - i % len(sets)]) for i in shown]
    cases, verdicts = [cases[i] for i in shown], [verdicts[i] for i in shown]
    blocks = blocking_rules(study.model, cases, verdicts, effort, executor, progress)
    return pd.DataFrame(rows).assign(blocked_by=blocks)


def _row(study: Study, case: dict[str, Any], verdict: Attempt, nominal: Attempt) -> dict[str, Any]:
    found, budget = verdict.solution, np.nan if case["budget"] is None else float(case["budget"])
    figures = ("bound", "gap", "nominal_objective", "nominal_spending")
    price = np.nan
    if found and nominal.solution:
        best = max(nominal.solution.objective, found.nominal_objective)
        price = study.model.loss(best, found.nominal_objective)
    gamma = case["uncertainty"].gamma if case["uncertainty"] else 0
    if isinstance(gamma, Mapping):
        gamma = ",".join(f"{name}={count}" for name, count in gamma.items())
    return {
        **({"dwellings": case["dwellings"]} if "dwellings" in case else {}),
        "max_sites": np.nan if case["max_sites"] is None else int(case["max_sites"]),
        "budget": budget,
        "budget_per_dwelling": budget / case.get("dwellings", study.problem.demand.sum()),
        "gamma": gamma,
        "status": verdict.status,
        **outcome_row(study, verdict.decision, found),
        "sites_opened": len(found.selected) if found else 0,
        **{name: getattr(found, name) if found else np.nan for name in figures},
        "price_of_robustness": price,
    }


def _frequency(study: Study, plans: pd.DataFrame) -> pd.DataFrame:
    name_of = dict(zip(study.sites["id"], study.labels, strict=True))
    counts = Counter(itertools.chain.from_iterable(plans["selected"]))
    found = (plans["sites_opened"] > 0).sum()
    table = pd.DataFrame(
        [(site, name_of[site], count, count / found) for site, count in counts.most_common()],
        columns=["site_id", "name", "chosen", "share"],
    )
    if "commune_name" in study.sites:
        communes = dict(zip(study.ids, study.sites["commune_name"], strict=True))
        table["commune_name"] = table["site_id"].map(communes)
    return table
