"""From a decision back to frames, and to figures in a planner's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.inputs import anchor_points
from nhlp_geo.model.utilities.base import price_gaps
from nhlp_geo.planning.study import DEMAND_RESULTS, Study
from nhlp_geo.provenance import Provenance
from nhlp_geo.solvers.solution import Solution

_MEANS = ("utility", "mean_distance", "mean_price", "purchasing_power", "price_gap")
_OUTCOME = ("objective", "spending", "mean_distance", "mean_price", "price_gap")
# An allocation may open hundreds of sites, and a line from every source to each would weigh
# more than all the other results.
_MOST_FLOWS = 50_000


@dataclass(frozen=True, eq=False)
class Results:
    """What one decision comes to, in a study."""

    study: Study
    decision: Floats

    @property
    def selected(self) -> list[Any]:
        """The ids of our open sites."""
        return list(self.study.sites["id"][self.decision > 0].tolist())

    def sites(self) -> GeoDataFrame:
        """Return every site, with what the plan builds and spends there."""
        model, problem = self.study.model, self.study.problem
        dwellings, selected = model.dwellings(self.decision), self.decision > 0
        spending = np.where(selected, dwellings * problem.cost + problem.fixed_cost, 0.0)
        added = {"selected": selected, "dwellings": dwellings, "spending": spending}
        further: dict[str, Any] = {}
        if (whole := model.whole(self.decision)) is not None:
            further["whole_dwellings"] = model.dwellings(whole).round().astype(int)
            offered, shares, housed = self._occupants
            trips = housed @ (shares * self.study.distances[:, offered]) / (housed @ shares)
            further["mean_distance"] = (
                pd.Series(trips, offered).reindex(range(len(whole))).to_numpy()
            )
        further |= model.by_site(self.decision)
        return _with_results(self.study.sites, added, further, self.study.provenance)

    def demand(self) -> GeoDataFrame:
        """Return every source, with how its buyers fare, in the CRS of the sites."""
        study, further = self.study, self.study.model.by_source(self.decision)
        added = {name: self._by_source[name].to_numpy() for name in DEMAND_RESULTS}
        layer = _with_results(study.demand, added, further, study.provenance)
        if study.question.tastes._weighs_distance:
            layer = layer.assign(distance_weight=study.distance_weight)
        return layer.assign(segment=segments(study)).to_crs(study.sites.crs)

    def flows(self) -> GeoDataFrame:
        """Return a straight line from each source to each open site."""
        study, (offered, shares, housed) = self.study, self._occupants
        buyers = (shares * housed[:, None]).ravel()
        kept = np.arange(buyers.size)
        if study.question.allocates and buyers.size > _MOST_FLOWS:
            kept = np.sort(np.argsort(-buyers, kind="stable")[:_MOST_FLOWS])
            study.provenance.note(
                "The layer of flows keeps the {count:,} largest, which hold {share:.1%} of the "
                "occupants. The figures count them all.",
                count=_MOST_FLOWS,
                share=buyers[kept].sum() / buyers.sum(),
            )
        rows, ends = kept // offered.size, offered[kept % offered.size]
        homes = shapely.get_coordinates(anchor_points(study.demand).to_crs(study.sites.crs))
        targets = shapely.get_coordinates(anchor_points(study.sites))
        return GeoDataFrame(
            {
                "demand_id": study.demand["id"].to_numpy()[rows],
                "site_id": study.sites["id"].to_numpy()[ends],
                "share": shares.ravel()[kept],
                "buyers": buyers[kept],
                "distance": study.distances[rows, ends],
            },
            geometry=shapely.linestrings(np.stack([homes[rows], targets[ends]], axis=1)),
            crs=study.sites.crs,
        )

    def figures(self) -> dict[str, Any]:
        """Return the buyers' mean distance and price, in all and by segment."""
        study, overall = self.study, _averaged(self._by_source)
        found = {
            "unit": study.unit,
            "dwellings": float(study.model.dwellings(self.decision)[self.decision > 0].sum()),
            **{key: overall[key] for key in ("buyers", "mean_distance", "mean_price", "price_gap")},
            "segments": [
                {"segment": segment, **_averaged(group)}
                for segment, group in self._by_source.groupby(segments(study), sort=False)
                if group["buyers"].any()
            ],
        }
        if not study.question.allocates:
            return found
        model = study.model
        return found | {
            "model": "allocation",
            "dwellings": model.problem.dwellings,
            **model.plain(model.evaluate(self.decision).objective),
            "quotas": [
                {**record, "dwellings": float(self.decision[list(quota.columns)].sum())}
                for record, quota in zip(study.quotas, model.problem.quotas, strict=True)
            ],
        }

    def means(self) -> dict[str, float]:
        """Return the buyers' means."""
        return _averaged(self._by_source)

    @cached_property
    def _occupants(self) -> tuple[Indices, Floats, Floats]:
        return self.study.model.occupants(self.decision)

    @cached_property
    def _by_source(self) -> pd.DataFrame:
        study, (offered, shares, _) = self.study, self._occupants
        price = study.sites["price"].to_numpy(float)[offered]
        power = study.demand["purchasing_power"].to_numpy(float)
        met = {
            "utility": study.problem.utility[:, offered],
            "mean_distance": study.distances[:, offered],
            "mean_price": price,
            "price_gap": price_gaps(price, power),
        }
        means = {name: (shares * values).sum(axis=1) for name, values in met.items()}
        return pd.DataFrame({"buyers": study.problem.demand, "purchasing_power": power, **means})


def outcome_row(
    study: Study, decision: Floats | None, solution: Solution | None = None
) -> dict[str, Any]:
    """Describe a plan as a table's row. Its value is the study's, or that of another `solution`."""
    model = study.model
    columns = [] if decision is None else np.flatnonzero(decision).tolist()
    ids = [study.ids[j] for j in columns]
    row: dict[str, Any] = {"selected": ids, "sites": ", ".join(study.labels[j] for j in columns)}
    if study.question.allocates:
        whole = None if decision is None else model.whole(decision)
        sizes = [] if whole is None else whole[columns].astype(int).tolist()
        row["programme"] = dict(zip(ids, sizes, strict=True))
    # An excluded site has no trips, and so a plan that uses one has no figures.
    if decision is None or "excluded" in model.problem.role[columns]:
        return row | dict.fromkeys(_OUTCOME, np.nan) | model.plain(np.nan)
    value = solution or model.evaluate(decision)
    found = Results(study, decision).means()
    found |= {"objective": value.objective, "spending": value.spending}
    return row | {name: found[name] for name in _OUTCOME} | model.plain(value.objective)


def segments(study: Study) -> np.typing.NDArray[np.str_]:
    """Return each source's segment: the user's own, else its side of the mean income."""
    demand = study.demand
    if "segment" in demand:
        return np.array(["other" if pd.isna(name) else str(name) for name in demand["segment"]])
    if "income" not in demand or demand["income"].isna().any() or demand["income"].nunique() < 2:
        return np.full(len(demand), "all")
    poorer = demand["income"] < np.average(demand["income"], weights=demand["demand"])
    return np.where(poorer, "lower_income", "higher_income")


def _averaged(sources: pd.DataFrame) -> dict[str, float]:
    buyers = sources["buyers"].to_numpy()
    means = {name: float(np.average(sources[name].to_numpy(), weights=buyers)) for name in _MEANS}
    return {"buyers": float(buyers.sum()), **means}


def _with_results(
    frame: GeoDataFrame, usual: dict[str, Any], further: dict[str, Any], provenance: Provenance
) -> GeoDataFrame:
    """Add result columns. Those of an earlier plan are replaced; the user's own are renamed.

    An earlier plan's layer is known by the `usual` ones, which every plan has.
    """
    results = usual | further
    if all(name in frame for name in usual):
        stale = (
            {"whole_dwellings", "pressure", "mean_distance"} if "pressure" in frame else {"access"}
        )
        return frame.drop(columns=(stale - results.keys()) & set(frame)).assign(**results)
    for name in (name for name in results if name in frame):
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
