"""What a site is worth to a buyer. A new utility is a file here, and an entry in `UTILITIES`."""

from nhlp_geo.model.utilities.base import Criteria, Utility
from nhlp_geo.model.utilities.fitted import FittedUtility
from nhlp_geo.model.utilities.fixed import FixedUtility
from nhlp_geo.model.utilities.zscore import ZScoreUtility

#: The kinds that a study can name. The first is the default.
UTILITIES: list[type[Utility]] = [ZScoreUtility, FixedUtility, FittedUtility]

__all__ = ["UTILITIES", "Criteria", "FittedUtility", "FixedUtility", "Utility", "ZScoreUtility"]
