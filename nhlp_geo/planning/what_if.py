"""Why these sites and not others: runners-up, the user's own lists, and one site in or out."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.arguments import whole_number
from nhlp_geo.errors import InputError
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model import Problem, evaluate
from nhlp_geo.outputs.labels import names
from nhlp_geo.planning.batches import Verdict, changed, loss, solve_cases
from nhlp_geo.planning.results import outcome_row
from nhlp_geo.planning.study import Study
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort, attempt

MAX_ALTERNATIVES = 1000


def checked_count(k: object) -> int:
    """Return a number of alternatives that can be asked for."""
    count = whole_number(tr("The number of alternatives"), k, least=1)
    if count > MAX_ALTERNATIVES:
        raise InputError(
            "Ask for {most} alternatives at most, not {k}.", most=MAX_ALTERNATIVES, k=k
        )
    return count


def alternatives(
    study: Study, known: list[int], k: int, effort: Effort, progress: ProgressCallback | None
) -> pd.DataFrame:
    """Rank the `k` best plans. The `known` one is never lost to a short time limit."""
    k = checked_count(k)
    outcome = attempt(study.problem, effort, keep=k, progress=progress)
    plans = [known, *(plan for plan in outcome.plans if plan != known)]
    table = pd.DataFrame(
        [outcome_row(study, plan, evaluate(study.problem, plan)) for plan in plans]
    )
    table = table.sort_values("objective", ascending=False, kind="stable", ignore_index=True)[:k]
    table.insert(0, "rank", range(1, len(table) + 1))
    return table.assign(
        loss=loss(table["objective"].iloc[0], table["objective"]),
        status="feasible" if outcome.stopped_by else "optimal",
    )


def scores(study: Study, best: float, lists: Mapping[str, Iterable[object]]) -> pd.DataFrame:
    """Score lists of site ids against the best objective."""
    rows = []
    for label, site_ids in lists.items():
        columns = own_columns(study, site_ids)
        value = evaluate(study.problem, columns)
        rows.append(
            {
                "plan": label,
                **outcome_row(study, columns, value),
                "loss": loss(best, value.objective),
                "feasible": value.feasible,
                "violations": ", ".join(value.violations),
            }
        )
    return pd.DataFrame(rows)


def site_effects(
    study: Study,
    chosen: list[int],
    site_ids: Iterable[object] | None,
    effort: Effort,
    executor: Executor | None,
    progress: ProgressCallback | None,
) -> pd.DataFrame:
    """Solve again without each chosen site, and with each other site forced in."""
    problem = study.problem
    ours = np.flatnonzero(np.isin(problem.role, ["candidate", "required"])).tolist()
    columns = ours if site_ids is None else own_columns(study, site_ids)
    cases: list[dict[str, Any]] = []
    for column in columns:
        role = problem.role.copy()
        role[column] = "excluded" if column in chosen else "required"
        cases.append({"role": role})
    solve = partial(solve_cases, partial(changed, problem), executor=executor, progress=progress)
    if len(ours) == 1:
        verdicts, blocks = [Verdict("infeasible")], [""]
    else:
        verdicts = solve(cases, effort, title=tr("Trying each site in or out"))
        # Any plan at all answers this, so the solver need prove nothing.
        probe = partial(
            solve, effort=replace(effort, gap=1), title=tr("Finding the rules that bind")
        )
        blocks = _blocking_rules(problem, cases, verdicts, probe)
    ids, labels = study.sites["id"].tolist(), names(study.sites)
    table = pd.DataFrame(
        {
            "site_id": ids[column],
            "name": labels[column],
            "change": "drop" if column in chosen else "force",
            **outcome_row(study, verdict.columns, verdict.solution),
            "status": verdict.status,
        }
        for column, verdict in zip(columns, verdicts, strict=True)
    )
    best = evaluate(problem, chosen).objective
    table.insert(len(table.columns) - 1, "loss", loss(best, table["objective"]))
    return table.assign(blocked_by=blocks).sort_values(
        ["change", "loss"], kind="stable", ignore_index=True
    )


def _blocking_rules(
    problem: Problem,
    cases: list[dict[str, Any]],
    verdicts: list[Verdict],
    probe: Callable[[list[dict[str, Any]]], list[Verdict]],
) -> list[str]:
    """Name, for each infeasible case, the rules whose removal alone lets a plan through."""
    in_force = {
        "budget": problem.budget is not None,
        "capacity": np.isfinite(problem.capacity).any(),
        "min_dwellings": problem.min_dwellings.any(),
    }
    lifted: dict[str, int | None] = {rule: None for rule, binds in in_force.items() if binds}
    if (problem.role == "required").sum() == problem.max_sites:
        lifted["max_sites"] = problem.max_sites + 1
    stuck = [index for index, verdict in enumerate(verdicts) if verdict.status == "infeasible"]
    if len(lifted) == 1 and "max_sites" not in lifted:
        return [next(iter(lifted)) if index in stuck else "" for index in range(len(cases))]
    results = iter(probe([cases[i] | {rule: lifted[rule]} for i in stuck for rule in lifted]))
    blocks = [""] * len(cases)
    for index in stuck:
        tried = {rule: next(results) for rule in lifted}
        hopeless = all(result.status == "infeasible" for result in tried.values())
        freeing = [rule for rule, result in tried.items() if result.solution]
        blocks[index] = "several" if hopeless else ", ".join(freeing)
    return blocks


def own_columns(study: Study, site_ids: Iterable[object]) -> list[int]:
    """Return the columns of sites that we could open."""
    listed = list(site_ids) if pd.api.types.is_list_like(site_ids) else [site_ids]
    columns = sorted(set(study.columns([_id_of(study, each) for each in listed])))
    if not columns:
        raise InputError("The list of sites is empty. Give at least one site id.")
    barred = [c for c in columns if study.problem.role[c] in ("excluded", "competitor")]
    if barred:
        raise InputError(
            "{sites}: an excluded site or a competitor cannot be part of a plan. Leave it out, or "
            "make it a candidate and solve again.",
            sites=name_some(study.sites["id"].iloc[barred]),
        )
    return columns


def _id_of(study: Study, given: object) -> object:
    """Let a site be called by its name, where that is no site's id and only one has it."""
    ids = study.sites["id"].tolist()
    wanted = str(given).casefold()
    named = [
        key for key, name in zip(ids, names(study.sites), strict=True) if name.casefold() == wanted
    ]
    if not named or str(given) in map(str, ids):
        return given
    if len(named) > 1:
        message = tr("Several sites are called {name}. Give an id: {ids}.")
        raise InputError(message, name=given, ids=name_some(named))
    return named[0]
