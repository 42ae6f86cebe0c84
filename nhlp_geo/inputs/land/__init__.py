"""What the land allows: each plot's capacity, quotas by area, and what lies near."""

from nhlp_geo.inputs.land.areas import plot_areas
from nhlp_geo.inputs.land.capacity import buildable
from nhlp_geo.inputs.land.nearness import add_nearness
from nhlp_geo.inputs.land.quotas import read_quotas

__all__ = ["add_nearness", "buildable", "plot_areas", "read_quotas"]
