"""The allocation problems of the benchmark, read in place from $NHLP_GEO_SHARED or ../shared."""

import csv
import warnings
from dataclasses import dataclass

import numpy as np
from instances import FOLDER
from scipy.spatial.distance import cdist

import nhlp_geo as ng
from nhlp_geo.arguments import Floats
from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty
from nhlp_geo.model.allocation import AllocationProblem, Quota
from nhlp_geo.model.budget import total_budget
from nhlp_geo.model.utilities import Criteria
from nhlp_geo.model.utilities.fitted import FittedUtility, radius_of

VAL_D_OISE, ILE_DE_FRANCE = "val-d-oise", "ile-de-france"
REGIONS = {
    "occitanie": "09 11 12 30 31 32 34 46 48 65 66 81 82",
    "nouvelle-aquitaine": "16 17 19 23 24 33 40 47 64 79 86 87",
}
DWELLINGS = {VAL_D_OISE: 2000, ILE_DE_FRANCE: 10_000} | dict.fromkeys(REGIONS, 20_000)
MODELS = ("demand", "preference", "per-scenario")
_LAMBERT = 2154


@dataclass(frozen=True)
class Case:
    """A territory and its rules.

    Under a `model` of uncertainty a third of the sources deviate, by 0.3 or a shift of 1/3.
    `split` cuts each source in as many, scattered by a normal noise of 1 km. `jitter` is a seed:
    it multiplies prices and demand by lognormals of σ 0.1 and 0.5.
    """

    name: str
    max_sites: int | None
    budget: str = "none"
    model: str = "nominal"
    least: float = 10
    split: int = 1
    jitter: int | None = None
    variant: str = ""

    def problem(self) -> AllocationProblem:
        """Build the problem."""
        data = region(self.name) if self.name in REGIONS else brownfields(self.name)
        home, demand, price = data["source_km"], data["demand"], data["price"]
        power, radius = data["purchasing_power"], data.get("radius", np.ones(demand.size))
        if self.jitter is not None:
            random = np.random.default_rng(self.jitter)
            price = price * random.lognormal(0, 0.1, price.size)
            demand = demand * random.lognormal(0, 0.5, demand.size)
        if self.split > 1:
            home, demand, power, radius = (
                np.repeat(each, self.split, axis=0) for each in (home, demand, power, radius)
            )
            home = home + np.random.default_rng(0).normal(0, 1, home.shape)

        criteria = Criteria(
            distance=cdist(home, data["site_km"]),
            price=price,
            purchasing_power=power,
            distance_weight=np.full(demand.size, 0.5),
            radius=radius,
            straight=True,
        )
        tastes = FittedUtility()
        if self.name not in REGIONS:
            tastes = FittedUtility(decay=2, price_sensitivity=0.3)
        gamma, total = demand.size // 3, DWELLINGS[self.name]
        uncertainty = {
            "nominal": None,
            "demand": DemandUncertainty(gamma, 0.3),
            "preference": PreferenceUncertainty(gamma),
            "per-scenario": PreferenceUncertainty({"distance": gamma // 2, "price": gamma // 2}),
        }[self.model]
        shifts = {"distance": 1 / 3, "price": -1 / 3} if self.model in MODELS[1:] else {}
        problem = AllocationProblem(
            utility=tastes.table(criteria),
            demand=demand / self.split,
            dwellings=total,
            capacity=data["capacity"],
            cost=price,
            min_dwellings=self.least,
            max_sites=self.max_sites,
            budget=None if self.budget == "none" else total_budget(self.budget, price, total),
            uncertainty=uncertainty,
            scenarios={key: tastes.table(criteria, by) for key, by in shifts.items()},
        )
        return VARIANTS[self.variant](problem, data["site_km"])


def with_quotas(problem: AllocationProblem, km: Floats) -> AllocationProblem:
    """Cap each 5 km square at a tenth of the dwellings; ask a twentieth of each quadrant."""
    total = problem.dwellings
    quotas = [
        Quota(str(cell), np.flatnonzero((cells == cell).all(axis=1)), least, most)
        for cells, least, most in (
            (km // 5, 0, total / 10),
            (km > np.median(km, axis=0), total / 20, np.inf),
        )
        for cell in np.unique(cells, axis=0)
    ]
    return problem.replace(quotas=quotas)


def with_fixed_costs(problem: AllocationProblem, _: Floats) -> AllocationProblem:
    """Make opening a site cost as much as 5 to 20 dwellings."""
    factor = np.random.default_rng(0).uniform(5, 20, problem.cost.size)
    return problem.replace(fixed_cost=factor * problem.cost)


def with_rivals(problem: AllocationProblem, _: Floats) -> AllocationProblem:
    """Give every tenth site to a competitor."""
    rival = np.arange(problem.cost.size) % 10 == 0
    return problem.replace(role=np.where(rival, "competitor", "candidate"))


VARIANTS = {
    "": lambda problem, _: problem,
    "quotas": with_quotas,
    "fixed costs": with_fixed_costs,
    "competitors": with_rivals,
}


def brownfields(name: str) -> dict[str, Floats]:
    """Read the arrays of a territory's brownfields."""
    with np.load(FOLDER / f"brownfields-{name}.npz") as data:
        return {key: data[key].astype(float) for key in data if key != "site_id"}


def region(name: str) -> dict[str, Floats]:
    """Make the same arrays for a region's communes, which may each grow by 5 % of households."""
    data = FOLDER.parent / "data"
    with warnings.catch_warnings(action="ignore", category=ng.DataWarning):
        communes = ng.read_communes(
            data / "communes" / "communes-france.parquet", departements=REGIONS[name].split()
        )
        communes = ng.join_income(communes, data / "income" / "cc_filosofi_2021_COM.csv")
        communes = ng.join_prices(communes, data / "prices" / "dvf2023.csv")
        demand = ng.demand_segments(communes).to_crs(_LAMBERT)
        sites = ng.candidate_sites(communes).to_crs(_LAMBERT)
    area = demand.area.to_numpy() / 1e6
    return {
        "source_km": demand.centroid.get_coordinates().to_numpy() / 1000,
        "site_km": sites.centroid.get_coordinates().to_numpy() / 1000,
        "radius": radius_of(np.where(area > 0, area, np.nan)),
        "demand": demand["demand"].to_numpy(float),
        "purchasing_power": demand["purchasing_power"].to_numpy(float),
        "price": sites["price"].to_numpy(float),
        "capacity": 0.05 * np.nan_to_num(sites["households"].to_numpy(float)),
    }


def best_known() -> dict[Case, float]:
    """Return the best objectives that a local search found, to six decimals."""
    with (FOLDER / "best_allocations.csv").open(encoding="utf-8", newline="") as file:
        return {
            Case(
                row["instance"].removeprefix("brownfields-"),
                int(row["max_sites"]),
                row["budget_per_dwelling"],
            ): float(row["objective"])
            for row in csv.DictReader(file)
        }
