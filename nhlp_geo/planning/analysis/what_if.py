"""Why these sites and not others: runners-up, the user's own lists, and one site in or out."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.arguments import Floats, number, whole_number
from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some, tr
from nhlp_geo.outputs.labels import names
from nhlp_geo.planning.analysis.batches import solve_cases
from nhlp_geo.planning.analysis.obstacles import blocking_rules
from nhlp_geo.planning.analysis.results import outcome_row
from nhlp_geo.planning.models import Attempt
from nhlp_geo.planning.study import Study, find_sites
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort

MAX_ALTERNATIVES = 1000
GAINS_TIME_LIMIT = 5
_SEARCH_SHARE, _ALWAYS_LISTED = 0.8, 20
_ROUNDING = 1e-12
_GAINS = ["change", "value", "gain", "gain_bound", "status", "selected", "sites"]
_PROGRAMME = "{'S1': 200, 'S2': 350}"


def checked_count(k: object) -> int:
    """Return a number of alternatives that can be asked for."""
    count = whole_number(tr("The number of alternatives"), k, least=1)
    if count > MAX_ALTERNATIVES:
        raise InputError(
            "Ask for {most} alternatives at most, not {k}.", most=MAX_ALTERNATIVES, k=k
        )
    return count


def alternatives(
    study: Study, known: Floats, k: int, effort: Effort, progress: ProgressCallback | None
) -> pd.DataFrame:
    """Rank the `k` best plans. The `known` one is never lost to a short time limit."""
    k, model = checked_count(k), study.model
    deadline = time.monotonic() + effort.seconds
    # Describing the plans takes time too, and the limit covers it.
    searching = replace(effort, time_limit=effort.seconds * _SEARCH_SHARE)
    found = model.attempt(searching, k, progress, known)
    rows = [outcome_row(study, known)]
    others = [each for each in found.decisions if ((each > 0) != (known > 0)).any()]
    for decision in others:
        if len(rows) >= _ALWAYS_LISTED and time.monotonic() > deadline:
            break
        rows.append(outcome_row(study, decision))
    table = pd.DataFrame(rows)
    # The known plan stays ahead of one that differs from it by rounding alone.
    lead = table["objective"] + _ROUNDING * (table.index == 0)
    table = table.loc[lead.sort_values(ascending=False, kind="stable").index[:k]]
    table = table.reset_index(drop=True)
    table.insert(0, "rank", range(1, len(table) + 1))
    return table.assign(
        loss=model.loss(table["objective"].max(), table["objective"]),
        status="feasible" if found.stopped_by or len(rows) <= len(others) else "optimal",
    )


def scores(study: Study, best: float, plans: Mapping[Any, Any]) -> pd.DataFrame:
    """Score the user's own plans against the best objective."""
    rows = []
    for label, given in plans.items():
        decision = own_decision(study, given)
        value, row = study.model.evaluate(decision), outcome_row(study, decision)
        rows.append(
            {
                "plan": label,
                **row,
                "loss": study.model.loss(best, row["objective"]),
                "feasible": value.feasible,
                "violations": ", ".join(value.violations),
                "at_fault": _at_fault(study, decision, value.violations),
            }
        )
    return pd.DataFrame(rows)


def _at_fault(study: Study, decision: Floats, violations: Mapping[str, list[int]]) -> str:
    """Name the sites and the quotas whose rules are broken, and give a total that is wrong."""
    quotas = [quota["label"] for quota in study.quotas]
    named = [(quotas if rule == "quotas" else study.labels, at) for rule, at in violations.items()]
    faults = list(dict.fromkeys(labels[each] for labels, at in named for each in at))
    if "dwellings" in violations:
        faults.insert(0, f"{decision.sum():.0f} / {study.model.problem.dwellings:.0f}")
    return ", ".join(faults)


def site_effects(
    study: Study,
    chosen: Floats,
    site_ids: Iterable[object] | None,
    effort: Effort,
    executor: Executor | None,
    progress: ProgressCallback | None,
) -> pd.DataFrame:
    """Solve again without each chosen site, and with each other site forced in."""
    model, problem = study.model, study.problem
    ours = np.flatnonzero(np.isin(problem.role, ["candidate", "required"])).tolist()
    columns = ours if site_ids is None else own_columns(study, site_ids)
    cases: list[dict[str, Any]] = []
    for column in columns:
        role = problem.role.copy()
        role[column] = "excluded" if chosen[column] else "required"
        cases.append({"role": role})
    if len(ours) == 1:
        found, blocks = [Attempt([], None, "infeasible")], [""]
    else:
        where: dict[str, Any] = {"executor": executor, "progress": progress}
        title = tr("Trying each site in or out")
        found = solve_cases(model.changed, cases, effort, title=title, start=chosen, **where)
        blocks = blocking_rules(model, cases, found, effort, **where)
    labels = names(study.sites)
    table = pd.DataFrame(
        {
            "site_id": study.ids[column],
            "name": labels[column],
            "change": "drop" if chosen[column] else "force",
            **outcome_row(study, attempt.decision),
            "status": attempt.status,
        }
        for column, attempt in zip(columns, found, strict=True)
    )
    if study.question.allocates:
        # A site that is forced in may build its least size only, and so cost next to nothing.
        pairs = zip(table["programme"], table["site_id"], strict=True)
        table["dwellings"] = [programme.get(site, np.nan) for programme, site in pairs]
        bare = problem.capacity[columns] < 1
        blocks = ["no_room" if no else rules for no, rules in zip(bare, blocks, strict=True)]
    best = model.evaluate(chosen).objective
    table.insert(len(table.columns) - 1, "loss", model.loss(best, table["objective"]))
    return table.assign(blocked_by=blocks).sort_values(
        ["change", "loss"], kind="stable", ignore_index=True
    )


def gains(
    study: Study, chosen: Floats, proved: bool, effort: Effort, progress: ProgressCallback | None
) -> pd.DataFrame:
    """Solve again with one more site, and with a tenth more budget, where those are limited."""
    model, problem = study.model, study.problem
    raised = {} if problem.max_sites is None else {"max_sites": problem.max_sites + 1}
    raised |= {} if problem.budget is None else {"budget": problem.budget * 1.1}
    found = solve_cases(
        model.changed,
        [{key: value} for key, value in raised.items()],
        effort,
        title=tr("Trying looser limits"),
        executor=None,
        progress=progress,
        start=chosen,
    )
    ours, rows = model.evaluate(chosen).objective, []
    for (key, value), attempt in zip(raised.items(), found, strict=True):
        # The plan in hand fits the looser limit too, so nothing is ever lost.
        better = (
            attempt.solution if attempt.solution and attempt.solution.objective > ours else None
        )
        row = outcome_row(study, attempt.decision if better else chosen)
        bound = attempt.solution.bound if attempt.solution else np.nan
        gain, most = (0 - model.loss(ours, each) for each in (row["objective"], max(bound, ours)))
        status = "optimal" if proved and attempt.status == "optimal" else "feasible"
        rows.append((key, value, gain, most, status, row["selected"], row["sites"]))
    return pd.DataFrame(rows, columns=_GAINS)


def is_programme(given: object) -> bool:
    """Tell dwellings by site from a list of sites, and from several plans by label."""
    if not isinstance(given, Mapping | pd.Series):
        return False
    return all(isinstance(size, Real) for _, size in given.items())


def own_decision(study: Study, given: Any) -> Floats:
    """Read the user's own plan: a list of sites or, for an allocation, dwellings by site."""
    decision = np.zeros(len(study.sites))
    if not study.question.allocates:
        decision[own_columns(study, given)] = 1
        return decision
    if not is_programme(given):
        raise InputError("Give the dwellings on each site, as in {example}.", example=_PROGRAMME)
    for site, size in given.items():
        if number(tr("The dwellings on {site}", site=site), size):
            decision[own_columns(study, [site], scored=True)] += size
    return decision


def own_columns(study: Study, site_ids: Iterable[object], *, scored: bool = False) -> list[int]:
    """Return the columns of sites that we could open. A `scored` one may be excluded."""
    listed = list(site_ids) if pd.api.types.is_list_like(site_ids) else [site_ids]
    columns = sorted(set(find_sites(study.sites, listed)))
    if not columns:
        raise InputError("The list of sites is empty. Give at least one site id.")
    roles = ["competitor"] if scored else ["competitor", "excluded"]
    if barred := [column for column in columns if study.problem.role[column] in roles]:
        raise InputError(
            "{sites}: an excluded site or a competitor cannot be part of a plan. Leave it out, or "
            "make it a candidate and solve again.",
            sites=name_some(study.sites["id"].iloc[barred]),
        )
    return columns
