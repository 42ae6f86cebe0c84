"""What a model predicts for each origin's movers, beside what they did."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.errors import InputError
from nhlp_geo.model.logit.choice_sets import ChoiceSets, Design
from nhlp_geo.model.logit.estimation import logit_shares, maximise
from nhlp_geo.model.logit.terms import Pairs, Term

#: Where the classes of trips start, in km or in minutes.
TRIP_CLASSES = (0, 2, 5, 10, 20, 50, 100, 200)


@dataclass(frozen=True)
class Prediction:
    """Moves, given how many leave each origin.

    Attributes
    ----------
    matched, travelled
        By row: the sum of min(observed, predicted), and that of the predicted trips.
    by_trip, arrivals
        Predicted moves by class of trip, and by destination.
    """

    matched: Floats
    travelled: Floats
    by_trip: Floats
    arrivals: Floats


def by_trip(trip: NDArray[Any], moves: Floats) -> Floats:
    """Add up moves by class of trip."""
    classes = np.searchsorted(TRIP_CLASSES, trip.ravel(), side="right") - 1
    return np.bincount(classes, moves.ravel(), len(TRIP_CLASSES)).astype(float)


def predict(design: Design, coefficients: Floats) -> Prediction:
    """Apply a row of coefficients to each origin."""
    sets, size = design.sets, len(design.sets.offered.zones.households)
    log_sum, travelled = np.empty((2, len(design.movers)))
    classes, arrivals = np.zeros(len(TRIP_CLASSES)), np.zeros(size)
    for at, pairs in sets.blocks():
        utility = (coefficients[at, None, :] @ design.offered[at])[:, 0]
        moves, log_sum[at] = logit_shares(utility + sets.log_weight[at])
        moves *= design.movers[at, None]
        travelled[at] = (moves * pairs.trip).sum(axis=1)
        classes += by_trip(pairs.trip, moves)
        arrivals += np.bincount(pairs.destination.ravel(), moves.ravel(), size)
    utility = (design.taken * coefficients[sets.row]).sum(axis=1)
    expected = design.movers[sets.row] * np.exp(utility - log_sum[sets.row])
    return Prediction(sets.by_row(np.minimum(expected, sets.count)), travelled, classes, arrivals)


def predict_left_out(
    design: Design, start: Floats, free: Sequence[int], fold: Indices
) -> Prediction:
    """Predict each fold of origins from a fit to the other folds."""
    coefficients = np.empty((len(fold), len(start)))
    for each in np.unique(fold):
        coefficients[fold == each] = _refit(design, start, free, np.flatnonzero(fold != each))
    return predict(design, coefficients)


def _refit(design: Design, start: Floats, free: Sequence[int], rows: Indices) -> Floats:
    """Fit some origins. If a term showed only in the others, go without the last terms."""
    try:
        return maximise(design, start, free, rows, tolerance=1e-7).coefficients
    except InputError:
        if len(free) == 1:
            raise
        return _refit(
            design, np.where(np.arange(len(start)) == free[-1], 0, start), free[:-1], rows
        )


def rivals(sets: ChoiceSets) -> dict[str, Term]:
    """Return the utilities of the models that need no fit."""
    distance = _standardised(sets, lambda pairs: pairs.trip)
    gap = _standardised(
        sets, lambda p: np.abs(p.zones.price[p.destination] / p.zones.price[p.origin] - 1)
    )
    return {
        "zscore": lambda pairs: -(distance(pairs) + gap(pairs)) / 2,
        "households": lambda pairs: pairs.term("size"),
        "gravity": lambda pairs: pairs.term("size") + 2 * pairs.term("decay"),
    }


def _standardised(sets: ChoiceSets, term: Term) -> Term:
    """Return a term's z-scores over each origin's destinations, which may be a weighted sample."""
    mean, deviation = np.ones((2, len(sets.offered.zones.households)))
    for at, pairs in sets.blocks():
        weight, values, origin = np.exp(sets.log_weight[at]), term(pairs), sets.origins[at]
        mean[origin] = np.average(values, axis=1, weights=weight)
        squares = (weight * (values - mean[origin, None]) ** 2).sum(axis=1)
        deviation[origin] = np.sqrt(squares / np.maximum(weight.sum(axis=1) - 1, 1))
    deviation[deviation == 0] = np.inf

    def z_scores(pairs: Pairs) -> NDArray[Any]:
        return np.asarray((term(pairs) - mean[pairs.origin]) / deviation[pairs.origin])

    return z_scores
