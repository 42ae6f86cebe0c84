"""`predict_moves`: where each commune's movers go."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.model import FittedUtility
from nhlp_geo.model.logit.choice_sets import in_blocks
from nhlp_geo.model.logit.estimation import logit_shares
from nhlp_geo.model.logit.terms import Pairs
from nhlp_geo.model.utilities.fitted import trip_notes
from nhlp_geo.planning.fitting.zoning import read_territory

_MAX_COMMUNES = 15_000  # a table of 1.8 GB


def predict_moves(
    communes: GeoDataFrame, *, distances: Source | None = None, utility: FittedUtility | None = None
) -> pd.DataFrame:
    """Predict the share of each commune's movers who go to each of the communes.

    Parameters
    ----------
    communes, distances
        As in `fit_utility`.
    utility
        By default, the fit for France.

    Returns
    -------
    DataFrame
        A row for each origin and a column for each destination, by code. Each row adds up to 1.
    """
    utility = FittedUtility() if utility is None else utility
    if not isinstance(utility, FittedUtility):
        raise InputError(
            "To predict moves, `utility` must be a FittedUtility, such as the utility of a fit."
        )
    territory = read_territory(communes, distances, list(utility.attributes))
    if (size := len(territory.places)) > _MAX_COMMUNES:
        raise InputError(
            "A table between {count:,} communes would take {memory:.1f} GB. Keep {most:,} at most, "
            "with `departements`.",
            count=size,
            memory=size**2 * 8e-9,
            most=_MAX_COMMUNES,
        )
    units = (territory.unit, utility.trip_unit)
    for note in trip_notes(territory.straight, units, utility.trip_speed):
        territory.record.note(note)
    zones, shares = territory.zones(utility.trip_unit, utility.trip_speed), np.zeros((size, size))
    weights = {"decay": utility.decay, "price_sensitivity": utility.price_sensitivity}
    weights |= {**utility.commune_terms, **utility.attributes}
    for rows in in_blocks(np.arange(size), size):
        pairs = Pairs(zones, rows[:, None], np.arange(size), zones.trips(rows))
        for name, weight in weights.items():
            shares[rows] += weight * pairs.term(name)
    codes = pd.Index(territory.places["code"])
    table = pd.DataFrame(
        logit_shares(shares)[0], codes.rename("origin"), codes.rename("destination"), copy=False
    )
    return territory.record.attach(table)
