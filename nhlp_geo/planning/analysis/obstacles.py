"""Which rules stand in the way, in the cases of a batch that no plan fits."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from nhlp_geo.locale import tr
from nhlp_geo.planning.analysis.batches import solve_cases
from nhlp_geo.planning.models import Attempt, Model
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort


def blocking_rules(
    model: Model[Any],
    cases: Sequence[dict[str, Any]],
    found: Sequence[Attempt],
    effort: Effort,
    executor: Executor | None,
    progress: ProgressCallback | None,
) -> list[str]:
    """Name, for each infeasible case, the rules whose removal alone lets a plan through."""
    blocks, probes = [""] * len(cases), {}
    for index in (i for i, attempt in enumerate(found) if attempt.status == "infeasible"):
        lifted = model.changed(cases[index]).loosenings()
        if len(lifted) == 1 and "max_sites" not in lifted:
            blocks[index] = next(iter(lifted))
        else:
            probes[index] = {rule: cases[index] | {rule: value} for rule, value in lifted.items()}
    results = iter(
        solve_cases(
            model.changed,
            [case for each in probes.values() for case in each.values()],
            replace(effort, gap=1),  # any plan at all answers this, so nothing need be proved
            title=tr("Finding the rules that bind"),
            executor=executor,
            progress=progress,
        )
    )
    for index, rules in probes.items():
        tried = {rule: next(results) for rule in rules}
        hopeless = all(result.status == "infeasible" for result in tried.values())
        freeing = [rule for rule, result in tried.items() if result.solution]
        blocks[index] = "several" if hopeless else ", ".join(freeing)
    return blocks
