"""`allocate`: from demand, plots and distances to dwellings on plots."""

from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.model import Uncertainty
from nhlp_geo.planning.answering import answer
from nhlp_geo.planning.plan import Plan
from nhlp_geo.planning.study import read_study
from nhlp_geo.planning.study.question import AllocationQuestion, GivenUtility
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort


def allocate(
    demand: Source,
    sites: Source,
    *,
    distances: Source,
    dwellings: int | None = None,
    max_sites: int | None = None,
    min_dwellings: float | None = None,
    budget: float | None = None,
    budget_per_dwelling: float | str | None = None,
    utility: GivenUtility = None,
    quotas: Source | None = None,
    uncertainty: Uncertainty | None = None,
    time_limit: float | None = 60,
    gap: float = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Plan:
    """Say how many dwellings to build on each plot, so that buyers have the most within reach.

    Parameters
    ----------
    demand
        A layer with `id`, `demand` (buyers) and `purchasing_power` (€/m²).
    sites
        A layer with `id`, `price` (€/m²), `cost` (€ per dwelling) and `capacity`, which
        `buildable` can add; optionally `role`, `min_dwellings` and `fixed_cost`.
    distances
        A table with a row per demand id and a column per site id.
    dwellings
        How many to build in all. By default, as many as there are buyers.
    max_sites
        The most sites to open. By default there is no limit.
    min_dwellings
        The least that an open site builds, where its own `min_dwellings` is blank.
    budget, budget_per_dwelling
        A total in euros; or an amount for each dwelling, which may be a level of the sites' costs:
        "median", "mean", "q3" or "mean+sd". With neither there is no budget.
    utility
        By default `FittedUtility()`. It may be a table from a model of your own, with a row per
        demand id and a column per site id.
        A text is read as in a study file: "fitted", or the path of a fit or of a table.
    quotas
        A table whose first column is named after a column of the sites, such as `commune`, with
        the `min_dwellings` and `max_dwellings` of each of its values.
    uncertainty
        `DemandUncertainty` or `PreferenceUncertainty`, for a robust plan.
    time_limit, gap, threads, progress
        As in `solve`. The gap is a fraction of the homes within reach.

    Raises
    ------
    InputError, InfeasibleError, NoPlanYetError
        Bad input; no plan fits, and the message gives the nearest figure that can be met; none
        was found in time.
    """
    question = AllocationQuestion(
        dwellings=dwellings,
        max_sites=max_sites,
        min_dwellings=min_dwellings,
        budget=budget,
        budget_per_dwelling=budget_per_dwelling,
        utility=utility,
        uncertainty=uncertainty,
    )
    effort = Effort(time_limit=time_limit, gap=gap, threads=threads)
    return answer(read_study(demand, sites, distances, question, quotas), effort, progress)
