"""Utilities, logit shares, uncertainty sets and the value of a plan. Arrays only."""

from nhlp_geo.model.evaluation import FIT_TOLERANCE, Evaluation, evaluate
from nhlp_geo.model.problem import Problem, demand_swing, sites_with
from nhlp_geo.model.uncertainty import (
    SCENARIOS,
    DemandUncertainty,
    PreferenceUncertainty,
    Uncertainty,
)
from nhlp_geo.model.utilities import FittedUtility, FixedUtility, Utility, ZScoreUtility

__all__ = [
    "FIT_TOLERANCE",
    "SCENARIOS",
    "DemandUncertainty",
    "Evaluation",
    "FittedUtility",
    "FixedUtility",
    "PreferenceUncertainty",
    "Problem",
    "Uncertainty",
    "Utility",
    "ZScoreUtility",
    "demand_swing",
    "evaluate",
    "sites_with",
]
