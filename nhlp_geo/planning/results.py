"""From a set of sites back to frames, and to figures in a planner's units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.inputs import anchor_points
from nhlp_geo.model import Evaluation, evaluate
from nhlp_geo.model.evaluation import Choices, choices
from nhlp_geo.model.utilities.base import price_gaps
from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.planning.study import DEMAND_RESULTS, Study
from nhlp_geo.provenance import Provenance
from nhlp_geo.solvers.solution import Solution

_MEANS = ("utility", "mean_distance", "mean_price", "purchasing_power", "price_gap")
_OUTCOME = ("objective", "spending", "mean_distance", "mean_price", "price_gap")


def sites_layer(study: Study, columns: Sequence[int]) -> GeoDataFrame:
    """Return every site, with what the plan builds and spends there."""
    problem = study.problem
    dwellings = evaluate(problem, columns).dwellings
    selected = np.isin(np.arange(len(study.sites)), columns)
    spending = np.where(selected, dwellings * problem.cost + problem.fixed_cost, 0.0)
    added = {"selected": selected, "dwellings": dwellings, "spending": spending}
    return _with_results(study.sites, added, study.provenance)


def demand_layer(study: Study, columns: Sequence[int]) -> GeoDataFrame:
    """Return every source, with how its buyers fare, in the CRS of the sites."""
    means = _by_source(study, columns)
    added = {name: means[name].to_numpy() for name in DEMAND_RESULTS}
    layer = _with_results(study.demand, added, study.provenance)
    if study.question.tastes._weighs_distance:
        layer = layer.assign(distance_weight=study.distance_weight)
    return layer.assign(segment=segments(study)).to_crs(study.sites.crs)


def flows_layer(study: Study, columns: Sequence[int]) -> GeoDataFrame:
    """Return a straight line from each source to each open site."""
    chosen = _choices(study, columns)
    rows = np.repeat(np.arange(len(study.demand)), chosen.offered.size)
    ends = np.tile(chosen.offered, len(study.demand))
    homes = shapely.get_coordinates(anchor_points(study.demand).to_crs(study.sites.crs))
    targets = shapely.get_coordinates(anchor_points(study.sites))
    return GeoDataFrame(
        {
            "demand_id": study.demand["id"].to_numpy()[rows],
            "site_id": study.sites["id"].to_numpy()[ends],
            "share": chosen.shares.ravel(),
            "buyers": chosen.shares.ravel() * study.problem.demand[rows],
            "distance": study.distances[rows, ends],
        },
        geometry=shapely.linestrings(np.stack([homes[rows], targets[ends]], axis=1)),
        crs=study.sites.crs,
    )


def figures(study: Study, columns: Sequence[int]) -> dict[str, Any]:
    """Return the buyers' mean distance and price, in all and by segment."""
    means = _by_source(study, columns)
    overall = _averaged(means)
    return {
        "unit": study.unit,
        "dwellings": float(evaluate(study.problem, columns).dwellings[list(columns)].sum()),
        **{name: overall[name] for name in ("buyers", "mean_distance", "mean_price", "price_gap")},
        "segments": [
            {"segment": segment, **_averaged(group)}
            for segment, group in means.groupby(segments(study), sort=False)
            if group["buyers"].any()
        ],
    }


def outcome_row(
    study: Study, columns: Sequence[int], value: Evaluation | Solution | None
) -> dict[str, Any]:
    """Describe a plan and its value as a table's row. With no value, there is no plan."""
    ids, labels = study.sites["id"].tolist(), site_labels(study.sites)
    row = {"selected": [ids[j] for j in columns], "sites": ", ".join(labels[j] for j in columns)}
    if value is None:
        return row | dict.fromkeys(_OUTCOME, np.nan)
    found = _averaged(_by_source(study, columns))
    found |= {"objective": value.objective, "spending": value.spending}
    return row | {name: found[name] for name in _OUTCOME}


def segments(study: Study) -> np.typing.NDArray[np.str_]:
    """Return each source's segment: the user's own, else its side of the mean income."""
    demand = study.demand
    if "segment" in demand:
        return np.array(["other" if pd.isna(name) else str(name) for name in demand["segment"]])
    if "income" not in demand or demand["income"].isna().any() or demand["income"].nunique() < 2:
        return np.full(len(demand), "all")
    poorer = demand["income"] < np.average(demand["income"], weights=demand["demand"])
    return np.where(poorer, "lower_income", "higher_income")


def _choices(study: Study, columns: Sequence[int]) -> Choices:
    return choices(study.problem, np.array(columns, dtype=np.intp))


def _by_source(study: Study, columns: Sequence[int]) -> pd.DataFrame:
    chosen = _choices(study, columns)
    price = study.sites["price"].to_numpy(float)[chosen.offered]
    power = study.demand["purchasing_power"].to_numpy(float)
    met = {
        "utility": study.problem.utility[:, chosen.offered],
        "mean_distance": study.distances[:, chosen.offered],
        "mean_price": price,
        "price_gap": price_gaps(price, power),
    }
    means = {name: (chosen.shares * values).sum(axis=1) for name, values in met.items()}
    return pd.DataFrame({"buyers": study.problem.demand, "purchasing_power": power, **means})


def _averaged(sources: pd.DataFrame) -> dict[str, float]:
    buyers = sources["buyers"].to_numpy()
    means = {name: float(np.average(sources[name].to_numpy(), weights=buyers)) for name in _MEANS}
    return {"buyers": float(buyers.sum()), **means}


def _with_results(
    frame: GeoDataFrame, results: dict[str, Any], provenance: Provenance
) -> GeoDataFrame:
    """Add result columns. Those of an earlier plan are replaced; the user's own are renamed."""
    clashes = [name for name in results if name in frame]
    if len(clashes) < len(results):
        for name in clashes:
            kept = f"{name}_input"
            while kept in frame:
                kept += "_"
            frame = frame.rename(columns={name: kept})
            provenance.warn(
                "Your column {name!r} has the name of a result, so it is kept as {kept!r}.",
                name=name,
                kept=kept,
            )
    return frame.assign(**results)
