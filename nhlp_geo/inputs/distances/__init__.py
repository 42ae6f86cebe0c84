"""The user's distance table: read it, line it up with the places, and write it."""

from nhlp_geo.inputs.distances.aligning import align_distances
from nhlp_geo.inputs.distances.reading import read_distances
from nhlp_geo.inputs.distances.replies import name_waypoints
from nhlp_geo.inputs.distances.writing import write_distances

__all__ = ["align_distances", "name_waypoints", "read_distances", "write_distances"]
