"""The two models behind one interface, so that every analysis of a plan is written once."""

from nhlp_geo.planning.models.allocation import Allocation
from nhlp_geo.planning.models.base import Attempt, Model, Value
from nhlp_geo.planning.models.location import Location

__all__ = ["Allocation", "Attempt", "Location", "Model", "Value"]
