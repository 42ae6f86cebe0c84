"""Figures by which a saved plan shows that it is still the one that was solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nhlp_geo.planning.study import Study


def check_figures(study: Study, summary: Mapping[str, Any]) -> list[float]:
    """Sum each part of the problem and of the proof, under weights that tell cells apart.

    A checksum would not do: utilities differ in their last digit from one machine to another.
    """
    problem = study.problem
    parts = [
        *(getattr(problem, name) for name in ("utility", "demand", "cost", "fixed_cost")),
        *(problem.capacity, problem.min_dwellings, problem.role == "required"),
        *(problem.role == role for role in ("candidate", "competitor")),
        [problem.max_sites or 0],
        [problem.budget or 0],
        [limit for quota in getattr(problem, "quotas", ()) for limit in (quota.least, quota.most)],
        [summary["bound"], summary["gap"], summary["status"] == "optimal"],
    ]
    return [_weighed(np.asarray(part, dtype=float)) for part in parts]


def _weighed(values: Any) -> float:
    while values.ndim:
        values = np.where(np.isinf(values), -1, values) if values.ndim == 1 else values
        values = values @ (2 + np.cos(np.arange(values.shape[-1])))
    return float(values)
