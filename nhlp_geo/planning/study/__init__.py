"""A study: the data, and the question that is asked of it."""

from nhlp_geo.planning.study.data import DEMAND_RESULTS, Study
from nhlp_geo.planning.study.reading import read_study, rows_by_commune
from nhlp_geo.planning.study.sites import find_sites, in_play, roles

__all__ = [
    "DEMAND_RESULTS",
    "Study",
    "find_sites",
    "in_play",
    "read_study",
    "roles",
    "rows_by_commune",
]
