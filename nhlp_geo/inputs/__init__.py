"""Tables and layers as they are published, to the frames that a plan is made from."""

from nhlp_geo.inputs.cross_checks import check_study
from nhlp_geo.inputs.demand import demand_segments, read_demand
from nhlp_geo.inputs.distances import (
    align_distances,
    name_waypoints,
    read_distances,
    write_distances,
)
from nhlp_geo.inputs.download.fetching import Downloads, fetch
from nhlp_geo.inputs.france.communes import read_communes
from nhlp_geo.inputs.france.income.joining import join_income
from nhlp_geo.inputs.france.prices.joining import DWELLING_TYPES, join_prices
from nhlp_geo.inputs.sites import candidate_sites, read_sites
from nhlp_geo.inputs.sites.rules import site_limits
from nhlp_geo.inputs.tabular.ids import match_ids
from nhlp_geo.inputs.vector.places import read_places
from nhlp_geo.inputs.vector.shapes import anchor_points

__all__ = [
    "DWELLING_TYPES",
    "Downloads",
    "align_distances",
    "anchor_points",
    "candidate_sites",
    "check_study",
    "demand_segments",
    "fetch",
    "join_income",
    "join_prices",
    "match_ids",
    "name_waypoints",
    "read_communes",
    "read_demand",
    "read_distances",
    "read_places",
    "read_sites",
    "site_limits",
    "write_distances",
]
