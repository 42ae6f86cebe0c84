"""Get a road network, join places to it, and route many to many."""

from nhlp_geo.roads.matrix import distance_matrix
from nhlp_geo.roads.routes import route_lines

__all__ = ["distance_matrix", "route_lines"]
