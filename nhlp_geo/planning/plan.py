"""A plan: the chosen sites as layers and figures, and what can be done with it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from pandas import DataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.planning.analysis import what_if
from nhlp_geo.planning.study import Study, in_play
from nhlp_geo.solvers.dispatch import Effort

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    import folium
    from matplotlib.axes import Axes

    from nhlp_geo.arguments import Floats
    from nhlp_geo.progress import ProgressCallback


class Analysis(Protocol):
    """What `stress` and `sweep` return: tables that a plan's report can take in."""

    def _tables(self) -> dict[str, DataFrame]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanView):
    """Where to build. Plans come from `allocate`, `locate` and `read_plan`.

    Attributes
    ----------
    sites
        Every site, with `selected`, `dwellings` and `spending` at nominal demand. An allocation
        adds `whole_dwellings`, which add up, and `pressure`, the would-be buyers per dwelling.
    demand
        Every source, with its `utility`, `mean_distance`, `mean_price` and `segment`. An
        allocation adds `access`, its homes within reach.
    flows
        A line per source and open site: `demand_id`, `site_id`, `share`, `buyers`, `distance`.
    summary
        The figures, options, warnings and inputs that ``summary.json`` holds.
    """

    _study: Study = field(repr=False)

    @property
    def selected(self) -> list[Any]:
        """The ids of our open sites."""
        return list(self.summary["selected"])

    @property
    def status(self) -> str:
        """Either "optimal", when the plan is proved best, or "feasible"."""
        return str(self.summary["status"])

    @property
    def objective(self) -> float:
        """The buyers' mean utility, their mean ln(access), or our share of sales.

        Under uncertainty, its worst case.
        """
        return float(self.summary["objective"])

    @property
    def bound(self) -> float:
        """No plan that fits scores more."""
        return float(self.summary["bound"])

    @property
    def gap(self) -> float:
        """By what fraction the best plan may beat this one."""
        return float(self.summary["gap"])

    @property
    def spending(self) -> float:
        """What the plan costs; under uncertainty, in the worst case."""
        return float(self.summary["spending"])

    @property
    def budget(self) -> float | None:
        """The budget as a total, or None."""
        return None if self.summary["budget"] is None else float(self.summary["budget"])

    @property
    def nominal_objective(self) -> float:
        """The objective if all goes as forecast."""
        return float(self.summary["nominal_objective"])

    @property
    def nominal_spending(self) -> float:
        """The spending if all goes as forecast."""
        return float(self.summary["nominal_spending"])

    @property
    def problem(self) -> Any:
        """The problem that was solved, with a column per row of `sites`."""
        return self._study.problem

    def __repr__(self) -> str:
        return f"<Plan: {self.selected}, objective {self.objective:.6g}, {self.status}>"

    def alternatives(
        self, k: int = 5, *, time_limit: float | None = 60, progress: ProgressCallback | None = None
    ) -> DataFrame:
        """Return the `k` best distinct plans, a row each. `status` tells if the rank is proved."""
        effort = Effort(time_limit=time_limit)
        return what_if.alternatives(self._study, self._decision(), k, effort, progress)

    def score(self, sites: Iterable[object] | Mapping[Any, Any] | Plan) -> DataFrame:
        """Score a plan of your own against this one, or several by label.

        A plan is a list of sites (ids or names); for an allocation, dwellings by site. Or it is
        another `Plan`, which is then judged by this one's utility and rules.
        """
        programme = self._study.question.allocates and what_if.is_programme(sites)
        plans = sites if isinstance(sites, Mapping) and not programme else {"yours": sites}
        own = {
            label: each._programme() if isinstance(each, Plan) else each
            for label, each in plans.items()
        }
        return what_if.scores(self._study, self.objective, own)

    def _programme(self) -> dict[Any, float]:
        chosen = self.sites[self.sites["selected"]]
        return dict(zip(chosen["id"], chosen["dwellings"], strict=True))

    def gains(
        self,
        *,
        time_limit: float | None = what_if.GAINS_TIME_LIMIT,
        progress: ProgressCallback | None = None,
    ) -> DataFrame:
        """Tell what one more site, and a tenth more budget, would gain. Each takes one solve."""
        effort, proved = Effort(time_limit=time_limit), self.status == "optimal"
        return what_if.gains(self._study, self._decision(), proved, effort, progress)

    def site_effects(
        self,
        sites: Iterable[object] | None = None,
        *,
        time_limit: float | None = 10,
        executor: Executor | None = None,
        progress: ProgressCallback | None = None,
    ) -> DataFrame:
        """Tell what dropping each chosen site would cost, and forcing each other one in.

        Each of `sites` (all by default) takes one solve of up to `time_limit` seconds.
        """
        chosen, effort = self._decision(), Effort(time_limit=time_limit)
        return what_if.site_effects(self._study, chosen, sites, effort, executor, progress)

    def along_roads(self, roads: Any = None) -> Plan:
        """Return the same plan with its flows drawn along the roads.

        `roads` is as in `distance_matrix`; by default, the network that gave the distances.
        """
        from nhlp_geo.planning.analysis.routes import routed_flows

        return replace(self, flows=routed_flows(self._study, self.flows, roads))

    def explore(self, *, compare: Mapping[str, Plan] | None = None, lang: str = "en") -> folium.Map:
        """Return the web map, with the plans of `compare` beside this one under their labels."""
        from nhlp_geo.outputs.maps.web import web_map

        return web_map(self._beside(compare), lang=lang)

    def plot(self, *, ax: Axes | None = None, lang: str = "en") -> Axes:
        """Draw the plan with Matplotlib."""
        from nhlp_geo.outputs.maps.print.figure import plot_plan

        return plot_plan(self, ax=ax, lang=lang)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        lang: str = "en",
        compare: Mapping[str, Plan] | None = None,
        alternatives: DataFrame | None = None,
        scores: DataFrame | None = None,
        site_effects: DataFrame | None = None,
        gains: DataFrame | bool | None = None,
        stress: Analysis | None = None,
        sweep: Analysis | None = None,
    ) -> Path:
        """Write the layers, the map, the report and the summary, and return the folder.

        Earlier results there are replaced, all together or not at all. No other file is touched.

        Parameters
        ----------
        folder
            Made if needed.
        lang
            The language of the map and the report: "en" or "fr".
        compare
            Other plans to show beside this one, by label.
        alternatives, scores, site_effects, stress, sweep
            Results of the calls of those names, to add to the report and the tables.
        gains
            The result of `gains`, or whether to show it. By default an allocation does, which
            takes two short solves unless it was saved with them.
        """
        from nhlp_geo.outputs.files.saved import save_plan

        given = {"alternatives": alternatives, "scores": scores, "site_effects": site_effects}
        tables = {name: table for name, table in given.items() if table is not None}
        for study in (stress, sweep):
            tables |= study._tables() if study else {}
        plans, own = self._beside(compare), self._study.question.tastes._stored()
        if gains is None:
            gains = self._study.question.allocates and self.summary["stopped_by"] != "interrupt"
        if gains is True:
            gains = DataFrame(self.summary["gains"]) if "gains" in self.summary else self.gains()
        if isinstance(gains, DataFrame) and len(gains):
            tables["gains"] = gains
            summary = {**self.summary, "gains": gains.to_dict("records")}
            plans[next(iter(plans))] = replace(self, summary=summary)
        save_plan(Path(folder), plans, self._study.distances, tables, lang=lang, utilities=own)
        return Path(folder)

    def _decision(self) -> Floats:
        return decision_of(self, self._study)

    def _trips(self) -> DataFrame:
        study = self._study
        table = DataFrame(study.distances, study.demand["id"], study.sites["id"], copy=False)
        return table.loc[:, in_play(study.sites)]

    def _beside(self, others: Mapping[str, Plan] | None) -> dict[str, Plan]:
        if not others:
            return {"plan": self}
        if not isinstance(others, Mapping) or not all(isinstance(p, Plan) for p in others.values()):
            raise InputError("compare must map labels to plans, as in {'nominal': other_plan}.")
        if any(other is self for other in others.values()):
            return dict(sorted(others.items(), key=lambda item: item[1] is not self))
        label = kind_of(self)
        while label in others:
            label = "plan" if label == kind_of(self) else f"{label}'"
        return {label: self, **others}


def decision_of(view: PlanView, study: Study) -> Floats:
    """Read a plan's decision back from its summary and its sites."""
    opened = study.decision(view.summary["selected"])
    if study.question.allocates:
        opened *= view.sites["dwellings"].to_numpy(float)
    return opened


def kind_of(plan: Plan) -> str:
    """Tell a "nominal" plan from a "robust" one."""
    return "robust" if plan.summary["options"].get("uncertainty") else "nominal"
