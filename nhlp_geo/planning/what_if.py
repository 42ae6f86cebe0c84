"""Why these sites and not others: runners-up, the user's own lists, and one site in or out."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.model import evaluate
from nhlp_geo.model.arguments import whole_number
from nhlp_geo.planning.batches import Verdict, changed, loss, solve_cases
from nhlp_geo.planning.results import outcome_row
from nhlp_geo.planning.study import Study, names
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort, attempt

MAX_ALTERNATIVES = 1000


def checked_count(k: object) -> int:
    """Return a number of alternatives that can be asked for."""
    count = whole_number("The number of alternatives", k, least=1)
    if count > MAX_ALTERNATIVES:
        raise InputError(f"Ask for {MAX_ALTERNATIVES} alternatives at most, not {count}.")
    return count


def alternatives(
    study: Study, known: list[int], k: int, effort: Effort, progress: ProgressCallback | None
) -> pd.DataFrame:
    """Rank the `k` best plans. The `known` one is never lost to a short time limit."""
    k = checked_count(k)
    outcome = attempt(study.problem, effort, keep=k, progress=progress)
    plans = [known, *(plan for plan in outcome.plans if plan != known)]
    table = pd.DataFrame([outcome_row(study, study.problem, plan) for plan in plans])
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
                **outcome_row(study, study.problem, columns),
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
    if len(ours) == 1:
        verdicts = [Verdict("infeasible")]
    else:
        verdicts = solve_cases(
            partial(changed, problem),
            cases,
            effort,
            title="Trying each site in or out",
            executor=executor,
            progress=progress,
        )
    ids, labels = study.sites["id"].tolist(), names(study.sites)
    table = pd.DataFrame(
        {
            "site_id": ids[column],
            "name": labels[column],
            "change": "drop" if column in chosen else "force",
            **outcome_row(study, problem, verdict.columns),
            "status": verdict.status,
        }
        for column, verdict in zip(columns, verdicts, strict=True)
    )
    best = evaluate(problem, chosen).objective
    table.insert(len(table.columns) - 1, "loss", loss(best, table["objective"]))
    return table.sort_values(["change", "loss"], kind="stable", ignore_index=True)


def own_columns(study: Study, site_ids: Iterable[object]) -> list[int]:
    """Return the columns of sites that we could open."""
    columns = sorted(set(study.columns(site_ids)))
    if not columns:
        raise InputError("The list of sites is empty. Give at least one site id.")
    barred = [c for c in columns if study.problem.role[c] in ("excluded", "competitor")]
    if barred:
        raise InputError(
            f"{name_some(study.sites['id'].iloc[barred])}: an excluded site or a competitor "
            "cannot be part of a plan. Leave it out, or make it a candidate and solve again."
        )
    return columns
