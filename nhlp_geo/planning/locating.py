"""`locate`: from demand, sites and distances to a plan."""

from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.model import Uncertainty
from nhlp_geo.planning.answering import answer
from nhlp_geo.planning.plan import Plan
from nhlp_geo.planning.study import read_study
from nhlp_geo.planning.study.question import GivenUtility, Question
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.solvers.dispatch import Effort


def locate(
    demand: Source,
    sites: Source,
    *,
    distances: Source,
    max_sites: int,
    budget: float | None = None,
    budget_per_dwelling: float | str | None = None,
    preference: float | str | None = None,
    utility: GivenUtility = None,
    objective: str = "satisfaction",
    uncertainty: Uncertainty | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    gap: float = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Plan:
    """Choose the sites that satisfy buyers most.

    Parameters
    ----------
    demand
        A layer with `id`, `demand` (buyers) and `purchasing_power` (€/m²).
    sites
        A layer with `id`, `price` (€/m²) and `cost` (€ per dwelling), and optionally the site
        rules `role`, `capacity`, `min_dwellings` and `fixed_cost`.
    distances
        A table with a row per demand id and a column per site id.
    max_sites
        The most sites to open.
    budget, budget_per_dwelling
        A total in euros; or an amount per buyer, which may be a level of the sites' costs:
        "median", "mean", "q3" or "mean+sd". With neither there is no budget.
    preference
        The weight of distance against price, from 0 to 1; or "distance" (2/3), "price" (1/3) or
        "income" (1/3 below the mean income, else 2/3). By default the `distance_weight` column,
        else "income" where there is an `income` column and the utility is by z-scores, else 1/2.
    utility
        `ZScoreUtility` (the default), `FixedUtility` or `FittedUtility`; or a table from a model
        of your own, with a row per demand id and a column per site id.
        A text is read as in a study file: "fitted", or the path of a fit or of a table.
    objective
        "satisfaction" or, with competitors, "sales".
    uncertainty
        `DemandUncertainty` or `PreferenceUncertainty`, for a robust plan.
    method, time_limit, gap, threads, progress
        As in `solve`.

    Raises
    ------
    InputError, InfeasibleError, NoPlanYetError
        Bad input; no plan fits; none was found in time.
    """
    question = Question(
        max_sites=max_sites,
        budget=budget,
        budget_per_dwelling=budget_per_dwelling,
        preference=preference,
        utility=utility,
        objective=objective,
        uncertainty=uncertainty,
    )
    effort = Effort(method=method, time_limit=time_limit, gap=gap, threads=threads)
    return answer(read_study(demand, sites, distances, question), effort, progress)
