"""How well a fit predicts origins that it has not seen, and how much it varies between areas."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.errors import InputError
from nhlp_geo.model.logit.choice_sets import ChoiceSets, Design, design_of
from nhlp_geo.model.logit.estimation import maximise
from nhlp_geo.model.logit.prediction import (
    TRIP_CLASSES,
    Prediction,
    by_trip,
    predict,
    predict_left_out,
    rivals,
)
from nhlp_geo.planning.fitting.fit import table_of
from nhlp_geo.planning.fitting.zoning import Territory

FOLDS = 5
_LEAST_AREAS = 3
_LEAST_ORIGINS = 6


def folds_of(sets: ChoiceSets) -> tuple[str, Indices]:
    """Deal out whole départements if there are two for each fold, else origins."""
    found, departement = np.unique(
        sets.offered.zones.departement[sets.origins], return_inverse=True
    )
    if len(found) >= 2 * FOLDS:
        return "departements", departement % FOLDS
    return "origins", np.arange(len(departement)) % FOLDS


def validate(
    design: Design, coefficients: Floats, free: list[int], fold: Indices, territory: Territory
) -> dict[str, Any]:
    """Return the tables of a `Fit` that judge it, and its `shift`."""
    sets = design.sets
    models = {"fitted": predict_left_out(design, coefficients, free, fold)}
    if "home" in design.names:
        home, start = design.names.index("home"), coefficients.copy()
        start[home], others = 0, [k for k in free if k != home]
        models["fitted_without_home"] = predict_left_out(design, start, others, fold)
    for name, utility in rivals(sets).items():
        models[name] = predict(design_of(sets, {name: utility}), np.ones((len(fold), 1)))
    total = sets.count.sum()
    validation = {
        "model": list(models),
        "share_predicted": [each.matched.sum() / total for each in models.values()],
        "mean_trip": [each.travelled.sum() / total for each in models.values()],
        "observed_mean_trip": sets.count @ sets.taken.trip / total,
    }
    trips = table_of(
        "trips",
        {
            "from": TRIP_CLASSES,
            "to": (*TRIP_CLASSES[1:], np.nan),
            "observed": by_trip(sets.taken.trip, sets.count),
            "predicted": models["fitted"].by_trip,
        },
    )
    areas = _by_area(design, coefficients, free, models, territory)
    spread = (areas["decay"].dropna() / coefficients[0] - 1).abs()
    shift = round(min(1.0, float(spread.quantile(0.9))), 2) if len(spread) >= _LEAST_AREAS else None
    return {
        "validation": table_of("validation", validation),
        "trips": trips[trips["observed"] + trips["predicted"] > 0],
        "areas": areas,
        "communes": _by_commune(sets, models["fitted"], territory),
        "shift": shift,
    }


def _by_commune(sets: ChoiceSets, fitted: Prediction, territory: Territory) -> pd.DataFrame:
    size = len(territory.places)
    places = territory.places.assign(
        departures=np.bincount(sets.taken.origin, sets.count, size),
        share_predicted=pd.Series(fitted.matched / sets.movers, sets.origins),
        arrivals=np.bincount(sets.taken.destination, sets.count, size),
        predicted_arrivals=fitted.arrivals,
    )
    return table_of("communes", places)


def _by_area(
    design: Design,
    coefficients: Floats,
    free: list[int],
    models: dict[str, Prediction],
    territory: Territory,
) -> pd.DataFrame:
    area, rows = _areas(design.sets.origins, territory), []
    # The terms that a preference scenario scales, and those that would otherwise stand in for them.
    local = [k for k in free if design.names[k] in ("decay", "price_sensitivity", "size", "home")]
    for name, at in sorted(area.groupby(area).indices.items()):
        own = np.full(len(coefficients), np.nan)
        if len(at) >= _LEAST_ORIGINS:
            with suppress(InputError):  # an area too uniform to be fitted alone
                own = maximise(design, coefficients, local, at, tolerance=1e-7).coefficients
        moves = design.movers[at].sum()
        shares = {model: models[model].matched[at].sum() / moves for model in ("fitted", "gravity")}
        rows.append(
            {"area": name, "moves": moves, **shares, **dict(zip(design.names, own, strict=True))}
        )
    return table_of("areas", pd.DataFrame(rows))


def _areas(origins: Indices, territory: Territory) -> pd.Series:
    """Name each origin's département; or, where there are too few to compare, its quarter."""
    departement = territory.places["departement"].iloc[origins].reset_index(drop=True)
    if departement.nunique() >= _LEAST_AREAS:
        return departement
    x, y, z = territory.points[origins].T
    north, longitude = z > np.median(z), pd.Series(np.arctan2(y, x))
    east = longitude > longitude.groupby(north).transform("median")
    return pd.Series(np.char.add(np.where(north, "N", "S"), np.where(east, "E", "W")))
