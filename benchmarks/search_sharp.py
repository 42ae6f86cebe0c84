"""Time the search where buyers choose sharply, and print the tables of docs/search.md.

    python benchmarks/search_sharp.py [PART ...] [--seeds N ...] [--threads N]

The parts are those of `PARTS`, and "regions"; with none named, all run, in about 10 minutes. Each
seed jitters prices and demand. The search's constants were tuned on seed 0, and the default is
another. Each problem is solved in a process of its own, with the kernels loaded.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from allocation_problems import REGIONS
from instances import FOLDER, jittered
from search import LARGE, MEDIUM, apart, load_kernels, peak_megabytes

import nhlp_geo as ng
from nhlp_geo.model.allocation import AllocationProblem
from nhlp_geo.solvers.allocation import solve_allocation
from nhlp_geo.solvers.dispatch import Effort


@dataclass(frozen=True)
class Case:
    """A row of the table."""

    label: str
    name: str
    max_sites: int
    rule: str = ""
    sharp: bool = True


PARTS = {
    "couronne": [
        Case("Petite couronne, 10 sites", MEDIUM, 10),
        Case("Petite couronne, 10 sites, capacities", MEDIUM, 10, "capacities"),
    ],
    "six": [Case("Île-de-France, 6 sites", LARGE, 6)],
    "many": [Case("Île-de-France, 25 sites", LARGE, 25)],
    "capacities": [Case("Île-de-France, 10 sites, capacities", LARGE, 10, "capacities")],
    "preferences": [
        Case("Île-de-France, 6 sites, uncertain preferences", LARGE, 6, "preference"),
        Case("The same by z-scores", LARGE, 6, "preference", sharp=False),
    ],
}


def measure(case: Case, seed: int, threads: int) -> str:
    """Return the time of the proof, or else the gap after a minute."""
    load_kernels()
    problem = jittered(case.name, case.max_sites, seed, rule=case.rule, sharp=case.sharp)
    started = time.perf_counter()
    gap = ng.solve(problem, time_limit=60, threads=threads).gap
    return f"{100 * gap:.1f} %" if gap else f"{time.perf_counter() - started:.1f} s"


def from_files_to_map(name: str, model: str, seed: int, threads: int) -> str:
    """Plan a region to within 3 %, and save the plan with its map; return the table's cells."""
    load_kernels()
    tiny = AllocationProblem(
        utility=[[0, 1]], demand=[1], dwellings=1, capacity=[1, 1], max_sites=1
    )
    solve_allocation(tiny, Effort())
    data, rng, started = FOLDER.parent / "data", np.random.default_rng(seed), time.perf_counter()
    warnings.simplefilter("ignore", ng.DataWarning)
    communes = ng.read_communes(
        data / "communes" / "communes-france.parquet", departements=REGIONS[name].split()
    )
    communes = ng.join_income(communes, data / "income" / "cc_filosofi_2021_COM.csv")
    communes = ng.join_prices(communes, data / "prices" / "dvf2023.csv")
    demand, sites = ng.demand_segments(communes), ng.candidate_sites(communes)
    demand["demand"] *= rng.lognormal(0, 0.5, len(demand))
    sites[["price", "cost"]] *= rng.lognormal(0, 0.1, (len(sites), 1))
    trips = ng.distance_matrix(demand, sites, roads="straight")
    options = {"utility": ng.FittedUtility(), "gap": 0.03, "time_limit": 270, "threads": threads}
    if model == "locate":
        plan = ng.locate(
            demand, sites, distances=trips, max_sites=10, budget_per_dwelling="q3", **options
        )
    else:
        sites = ng.buildable(sites, max_growth=0.05)
        plan = ng.allocate(
            demand, sites, distances=trips, dwellings=20_000, max_sites=50, **options
        )
    with tempfile.TemporaryDirectory() as folder:
        plan.save(f"{folder}/plan")
    seconds = time.perf_counter() - started
    return (
        f"{name.title()} ({len(demand):,} × {len(sites):,}) | `{model}` "
        f"| {100 * plan.gap:.1f} % | {seconds:.0f} s | {peak_megabytes()} MB"
    )


def table(cases: list[Case], seeds: list[int], threads: int) -> Iterator[str]:
    """Yield the lines of a Markdown table, with a column for each seed."""
    yield "| Problem | " + " | ".join(f"Seed {seed}" for seed in seeds) + " |"
    yield "|---" * (1 + len(seeds)) + "|"
    for case in cases:
        cells = [str(apart(measure, case, seed, threads)) for seed in seeds]
        yield f"| {case.label} | {' | '.join(cells)} |"


def regions(seed: int, threads: int) -> Iterator[str]:
    """Yield the lines of the regions' table."""
    yield "| Region (sources × sites) | Model | Gap | Files to map | Peak memory |"
    yield "|---" * 5 + "|"
    for name in REGIONS:
        for model in ("locate", "allocate"):
            yield f"| {apart(from_files_to_map, name, model, seed, threads)} |"


def main() -> None:
    """Run the parts named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}, regions")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11])
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    parts = options.parts or [*PARTS, "regions"]
    if unknown := set(parts) - {"regions", *PARTS}:
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    cases = [case for part in parts for case in PARTS.get(part, [])]
    for line in table(cases, options.seeds, options.threads) if cases else []:
        print(line, flush=True)
    if "regions" in parts:
        print()
        for line in regions(options.seeds[0], options.threads):
            print(line, flush=True)


if __name__ == "__main__":
    main()
