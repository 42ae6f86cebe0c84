"""`fit_utility`: from moves and communes to a `Fit`."""

from collections.abc import Iterable
from operator import methodcaller

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Indices, number
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.moves import read_moves
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model import FittedUtility
from nhlp_geo.model.logit.choice_sets import ChoiceSets, Design, Moves, choice_sets, design_of
from nhlp_geo.model.logit.estimation import Estimate, maximise
from nhlp_geo.model.logit.terms import COMMUNE_TERMS, LONG_TRIP, TERMS, Zones
from nhlp_geo.model.utilities.fitted import SPEED, trip_notes
from nhlp_geo.outputs.files.summary import provenance_record
from nhlp_geo.planning.fitting.fit import Fit, table_of
from nhlp_geo.planning.fitting.validating import folds_of, validate
from nhlp_geo.planning.fitting.zoning import place_moves, read_territory
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance

_START = {"decay": 2.0, "size": 0.8}
_LEAST = {"origins": 10, "destinations": 3, "pairs": 30}
# With fewer clusters, clustered errors are known to be too small.
_FEW_ORIGINS = 30
_LOOSE_DECAY = 0.1


def fit_utility(
    moves: Source,
    communes: GeoDataFrame,
    *,
    distances: Source | None = None,
    terms: str | Iterable[str] = (),
    price_sensitivity: float | None = None,
    progress: ProgressCallback | None = None,
) -> Fit:
    """Fit buyers' choices to the moves that people made, by maximum likelihood.

    Parameters
    ----------
    moves
        As `read_moves` takes or returns them. Those between `communes` are used, and names are
        matched among them.
    communes
        With the columns that `join_income` and `join_prices` add: `households` and `price`.
    distances
        A table from commune to commune, by code, in km or minutes. By default, straight lines
        times 1.25.
    terms
        Columns of `communes` whose effect is fitted too. They become the utility's `attributes`,
        so sites need the same columns.
    price_sensitivity
        A value to hold that coefficient at, since moves tell it poorly.
    progress
        Called with a `Progress` at each stage.

    Raises
    ------
    InputError
        If the moves are too few, terms are collinear, or people seem to prefer far places.
    """
    own = list(dict.fromkeys([terms] if isinstance(terms, str) else terms))
    if taken := [name for name in own if name in TERMS]:
        raise InputError(
            "{names}: the model has a term of that name. Rename your column.",
            names=name_some(taken),
        )
    stated = None if price_sensitivity is None else number("price_sensitivity", price_sensitivity)
    report = progress or (lambda _: None)
    report(Progress("read", tr("Matching the moves to the communes")))
    table, territory = read_moves(moves), read_territory(communes, distances, own)
    record = territory.record
    record.absorb(read := Provenance.of(table))
    with_tenants = "INSEE" in read.credits and not read.options.get("owners")
    territory, placed, home = place_moves(table, territory)
    counts = _count(placed)
    for note in trip_notes(territory.straight, (territory.unit,) * 2, SPEED):
        record.note(note)
    report(Progress("solve", tr("Fitting the coefficients")))
    zones = territory.zones(territory.unit)
    sets = choice_sets(zones, placed, home=home, among=_on_offer(placed, len(zones.price), record))
    left_out, fold = folds_of(sets)
    names = [*_measurable(sets, home=home, wide=left_out == "departements"), *own]
    design = design_of(sets, {name: methodcaller("term", name) for name in names})
    estimate, free = _estimate(design, stated, record, with_tenants=with_tenants)
    found = dict(zip(names, estimate.coefficients.tolist(), strict=True))
    errors = estimate.standard_errors(free)
    _warn_of_doubts(found, dict(zip(names, 2 * errors, strict=True)), counts["origins"], record)
    report(Progress("solve", tr("Predicting origins that were left out")))
    checks = validate(design, estimate.coefficients, free, fold, territory)
    summary = {
        "unit": territory.unit,
        "moves": float(placed.count.sum()),
        "communes": len(territory.places),
        **counts,
        "within_communes": home,
        "left_out": left_out,
        "log_likelihood": estimate.log_likelihood,
        **provenance_record(record, {"terms": own, "price_sensitivity": stated}),
    }
    columns = {"term": names, "estimate": estimate.coefficients, "std_error": errors}
    return Fit(
        utility=_utility(found, zones, territory.unit),
        coefficients=table_of("coefficients", columns),
        summary=summary,
        _outlines=territory.outlines,
        **checks,
    )


def _count(moves: Moves) -> dict[str, int]:
    counts = {
        "origins": len(np.unique(moves.origin)),
        "destinations": len(np.unique(moves.destination)),
        "pairs": len(moves.count),
    }
    if any(counts[name] < least for name, least in _LEAST.items()):
        raise InputError(
            "Too few moves between these communes (origins: {origins}, destinations: "
            "{destinations}, pairs: {pairs}; a fit needs 10, 3 and 30). Give more communes or more "
            "years, or take the fit for France with `utility=fitted`.",
            origins=counts["origins"],
            destinations=counts["destinations"],
            pairs=counts["pairs"],
        )
    return counts


def _on_offer(moves: Moves, communes: int, record: Provenance) -> Indices | None:
    """Return the only destinations, where a list covers few: a developer's own programmes, say."""
    chosen, origins = np.unique(moves.destination, return_counts=True)
    # Had every commune been on offer, many would have drawn from one origin alone.
    closed = 4 * len(chosen) <= communes and np.mean(origins == 1) < 1 / 4
    if not closed and 2 * len(chosen) > len(np.unique(moves.origin)):
        return None
    record.note(
        "The moves end in only {count:,} communes, so people are taken to have chosen among those.",
        count=len(chosen),
    )
    return chosen


def _measurable(sets: ChoiceSets, *, home: bool, wide: bool) -> list[str]:
    """List the terms that these moves can tell.

    In one region, the terms kept for `wide` fits are fitted to its single large city.
    """
    zones, far = sets.offered.zones, sets.taken.trip > LONG_TRIP
    sized = np.ptp(zones.households) > 0
    held = {
        "home": home,
        "size": sized,
        "size_by_trip": sized,
        "homes_nearer": wide,
        "density": wide and np.log(zones.area).std() > 0.1,
        "long_trip": wide and np.average(far, weights=sets.count) > 0.01,
    }
    return [name for name in TERMS if held.get(name, True)]


def _estimate(
    design: Design, stated: float | None, record: Provenance, *, with_tenants: bool
) -> tuple[Estimate, list[int]]:
    """Return the fit, and which coefficients were free in it."""
    start = np.array([_START.get(name, 0) for name in design.names], float)
    rows, price = np.arange(len(design.movers)), design.names.index("price_sensitivity")
    free = list(range(len(start)))
    if stated is None and not np.ptp(design.sets.offered.zones.price):
        record.warn(
            "Every commune has the same price, so the effect of price is set to 0. Give prices by "
            "commune, or state `price_sensitivity`."
        )
    elif stated is None:
        estimate = maximise(design, start, free, rows)
        _check_decay(estimate.coefficients[0])
        if estimate.coefficients[price] >= 0:
            return estimate, free
        margin = 2 * estimate.standard_errors(free)[price]
        _say_price_is_held(estimate.coefficients[price], margin, record, with_tenants)
    start[price] = stated or 0
    free.remove(price)
    estimate = maximise(design, start, free, rows)
    _check_decay(estimate.coefficients[0])
    return estimate, free


def _say_price_is_held(value: float, margin: float, record: Provenance, with_tenants: bool) -> None:
    if -value <= margin:
        record.note(
            "These moves show no effect of price ({value:.2f} ± {margin:.2f}), so it is held at 0. "
            "If you know it, state `price_sensitivity`.",
            value=value,
            margin=margin,
        )
        return
    record.warn(
        "The price term has the wrong sign ({value:.2f}), as if people sought prices unlike their "
        "own commune's, so it is held at 0. {remedy}",
        value=value,
        remedy=tr("Keep only buyers with `owners`, or state `price_sensitivity`.")
        if with_tenants
        else tr("If you know it, state `price_sensitivity`."),
    )


def _check_decay(decay: float) -> None:
    if decay <= 0:
        raise InputError(
            "The decay has the wrong sign ({value:.2f}), as if people preferred far places. Check "
            "the codes of the moves, and that `distances` holds the lengths of trips.",
            value=decay,
        )


def _warn_of_doubts(
    found: dict[str, float], margins: dict[str, float], origins: int, record: Provenance
) -> None:
    if origins < _FEW_ORIGINS or margins["decay"] / 2 > _LOOSE_DECAY * found["decay"]:
        record.warn(
            "These moves are few: with {origins:,} origins, the decay of {decay:.2f} is known to "
            "±{margin:.2f} at best. Give more communes or more years, or take the fit for France "
            "with `utility=fitted`.",
            origins=origins,
            decay=found["decay"],
            margin=margins["decay"],
        )
    if found.get("size", 0) < -margins.get("size", 0):
        record.warn(
            "The size term has the wrong sign ({value:.2f}), as if larger communes drew fewer "
            "people. Check the households, and that origins and destinations are not swapped.",
            value=found["size"],
        )


def _utility(found: dict[str, float], zones: Zones, unit: str) -> FittedUtility:
    return FittedUtility(
        decay=found["decay"],
        price_sensitivity=found["price_sensitivity"],
        attributes={name: found[name] for name in zones.columns},
        # The best commune scores 0 on each, as the ideal home does on the other terms.
        ideals={
            name: float(values.max() if found[name] > 0 else values.min())
            for name, values in zones.columns.items()
        },
        trip_unit=unit,
        commune_terms={name: found[name] for name in COMMUNE_TERMS if name in found},
    )
