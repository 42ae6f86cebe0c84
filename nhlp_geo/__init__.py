"""Where to build new housing, when buyers choose their own home.

Start with `allocate`, which takes layers and gives a `Plan` of dwellings on plots; `load_demo` has
data to try it on. `locate` only chooses sites, and `fit_utility` fits choices to real moves.
`stress` and `sweep` test a decision. For plain arrays, see `Problem`, `solve` and `evaluate`.

The public names are those of `__all__`. Each loads on first use, so that importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nhlp_geo.version import __version__ as __version__

_HOMES = {
    "errors": (
        "DataWarning", "DownloadError", "InfeasibleError", "InputError", "NhlpError",
        "NoPlanYetError",
    ),
    "inputs": (
        "candidate_sites", "demand_segments", "fetch", "join_income", "join_prices",
        "read_communes", "read_demand", "read_distances", "read_sites", "write_distances",
    ),
    "inputs.france.moves": ("read_moves",),
    "inputs.land": ("add_nearness", "buildable"),
    "model": (
        "DemandUncertainty", "Evaluation", "FittedUtility", "FixedUtility",
        "PreferenceUncertainty", "Problem", "ZScoreUtility", "evaluate",
    ),
    "planning.allocating": ("allocate",),
    "planning.demo": ("load_demo",),
    "planning.fitting.fit": ("Fit", "read_fit"),
    "planning.fitting.fitting": ("fit_utility",),
    "planning.fitting.predicting": ("predict_moves",),
    "planning.locating": ("locate",),
    "planning.plan": ("Plan",),
    "planning.reopening": ("read_plan",),
    "planning.stressing": ("Stress", "stress"),
    "planning.sweeping": ("Sweep", "sweep"),
    "progress": ("Progress",),
    "roads": ("distance_matrix",),
    "solvers.dispatch": ("solve",),
    "solvers.milp": ("lp_relaxation", "write_milp"),
    "solvers.solution": ("Solution",),
}  # fmt: skip
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = [
    "DataWarning",
    "DemandUncertainty",
    "DownloadError",
    "Evaluation",
    "Fit",
    "FittedUtility",
    "FixedUtility",
    "InfeasibleError",
    "InputError",
    "NhlpError",
    "NoPlanYetError",
    "Plan",
    "PreferenceUncertainty",
    "Problem",
    "Progress",
    "Solution",
    "Stress",
    "Sweep",
    "ZScoreUtility",
    "add_nearness",
    "allocate",
    "buildable",
    "candidate_sites",
    "demand_segments",
    "distance_matrix",
    "evaluate",
    "fetch",
    "fit_utility",
    "join_income",
    "join_prices",
    "load_demo",
    "locate",
    "lp_relaxation",
    "predict_moves",
    "read_communes",
    "read_demand",
    "read_distances",
    "read_fit",
    "read_moves",
    "read_plan",
    "read_sites",
    "solve",
    "stress",
    "sweep",
    "write_distances",
    "write_milp",
]

if TYPE_CHECKING:
    from nhlp_geo.errors import (
        DataWarning,
        DownloadError,
        InfeasibleError,
        InputError,
        NhlpError,
        NoPlanYetError,
    )
    from nhlp_geo.inputs import (
        candidate_sites,
        demand_segments,
        fetch,
        join_income,
        join_prices,
        read_communes,
        read_demand,
        read_distances,
        read_sites,
        write_distances,
    )
    from nhlp_geo.inputs.france.moves import read_moves
    from nhlp_geo.inputs.land import add_nearness, buildable
    from nhlp_geo.model import (
        DemandUncertainty,
        Evaluation,
        FittedUtility,
        FixedUtility,
        PreferenceUncertainty,
        Problem,
        ZScoreUtility,
        evaluate,
    )
    from nhlp_geo.planning.allocating import allocate
    from nhlp_geo.planning.demo import load_demo
    from nhlp_geo.planning.fitting.fit import Fit, read_fit
    from nhlp_geo.planning.fitting.fitting import fit_utility
    from nhlp_geo.planning.fitting.predicting import predict_moves
    from nhlp_geo.planning.locating import locate
    from nhlp_geo.planning.plan import Plan
    from nhlp_geo.planning.reopening import read_plan
    from nhlp_geo.planning.stressing import Stress, stress
    from nhlp_geo.planning.sweeping import Sweep, sweep
    from nhlp_geo.progress import Progress
    from nhlp_geo.roads import distance_matrix
    from nhlp_geo.solvers.dispatch import solve
    from nhlp_geo.solvers.milp import lp_relaxation, write_milp
    from nhlp_geo.solvers.solution import Solution
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
