"""Which further terms predict better on origins left out? See docs/fitting.md.

    python benchmarks/fit_terms.py [ile-de-france|france] [TERM[+TERM]]...

Each candidate is added to the model, or taken out if the model has it, and predicts five folds
from the other four. In Île-de-France the folds are origins; in France they are départements, with
a sample of origins.
"""

import sys

import numpy as np
import shapely
from fit import communes_of, moves_of
from geopandas import GeoDataFrame
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from nhlp_geo.model.logit.choice_sets import ChoiceSets, Moves, choice_sets, design_of, in_blocks
from nhlp_geo.model.logit.estimation import maximise
from nhlp_geo.model.logit.prediction import predict, predict_left_out, rivals
from nhlp_geo.model.logit.terms import TERMS, Pairs, Term
from nhlp_geo.planning.fitting.zoning import place_moves, read_territory

BASIC = ("decay", "price_sensitivity", "size", "home")
WIDE = ("homes_nearer", "density", "long_trip")
MOVERS_FOR_CERTAINTY = 350


def sampled(moves: Moves) -> Moves:
    """Keep origins in proportion to their movers, and weigh each for those that it stands for."""
    leaving = np.bincount(moves.origin, moves.count)
    chance = np.minimum(1, leaving / MOVERS_FOR_CERTAINTY)
    kept = (np.random.default_rng(0).random(len(chance)) < chance)[moves.origin]
    origin = moves.origin[kept]
    return Moves(origin, moves.destination[kept], moves.count[kept] / chance[origin])


def candidates(sets: ChoiceSets, communes: GeoDataFrame) -> dict[str, Term]:
    """Return the terms to try, by name."""
    zones = sets.offered.zones
    size, density = np.log(zones.households), np.log(zones.households / zones.area)
    centred = density - np.average(density, weights=zones.households)
    income = np.log(communes["median_income"].to_numpy(float))
    shapes = np.asarray(communes.geometry.array)
    touching = shapely.STRtree(shapes).query(shapes, "dwithin", 1e-3)
    adjacent = csr_array((np.ones(touching.shape[1], bool), tuple(touching)))

    def neighbour(p: Pairs) -> np.ndarray:
        origin, destination = np.broadcast_arrays(p.origin, p.destination)
        return adjacent[origin.ravel(), destination.ravel()].reshape(origin.shape) & ~p.term("home")

    # Each commune's pull: the mean position of the households that a gravity model sends it to.
    points = shapely.get_coordinates(communes.geometry.to_crs(2154).centroid) / 1000
    large = np.argsort(zones.households)[-1500:]
    reach, pull = np.empty(len(size)), np.empty((len(size), 2))
    for rows in in_blocks(np.arange(len(size)), len(large)):
        appeal = zones.households[large] / (5 + cdist(points[rows], points[large])) ** 2
        reach[rows] = np.log(appeal.sum(axis=1))
        pull[rows] = appeal @ points[large] / appeal.sum(axis=1, keepdims=True) - points[rows]
    east, north = (pull / np.hypot(*pull.T)[:, None]).T

    def same_side(p: Pairs) -> np.ndarray:
        return -np.hypot(p.change(east), p.change(north))

    return {
        "competing_destinations": lambda p: p.at_destination(reach),
        "reach_gap": lambda p: -np.abs(p.change(reach)),
        "decay_by_reach": lambda p: p.term("decay") * (reach - reach.mean())[p.origin],
        "same_side": same_side,
        "size_by_size": lambda p: (p.term("size") - 8) * (size[p.origin] - 8),
        "income_level": lambda p: p.at_destination(income),
        "decay_by_density": lambda p: p.term("decay") * centred[p.origin],
        "decay_squared": lambda p: p.term("decay") ** 2,
        "linear_trip": lambda p: -p.trip / 100,
        "root_trip": lambda p: -np.sqrt(p.trip),
        "decay_by_size": lambda p: p.term("decay") * (size[p.origin] - 8),
        "adjacent": neighbour,
        "same_departement": lambda p: p.change(zones.departement) == 0,
        "home_by_size": lambda p: p.term("home") * (size[p.origin] - 8),
        "home_by_density": lambda p: p.term("home") * centred[p.origin],
        "density_gap": lambda p: -np.abs(p.change(density)),
        "size_squared": lambda p: (p.term("size") - 8) ** 2,
        "price_level": lambda p: p.at_destination(np.log(zones.price)),
        "income_gap": lambda p: -np.abs(p.change(income)),
    }


def main(area: str = "ile-de-france", *asked: str) -> None:
    """Print the share predicted with each candidate, and the coefficients that plans use."""
    communes, national = communes_of(area), area == "france"
    territory, moves, _ = place_moves(moves_of("movers"), read_territory(communes, None, ()))
    zones = territory.zones("km")
    sets = choice_sets(zones, sampled(moves) if national else moves, max_pairs=0)
    known = candidates(sets, communes.set_index("code").loc[territory.places["code"]]) | TERMS
    kept = [name for name in TERMS if national or name not in WIDE]
    rows, departement = np.arange(len(sets.origins)), zones.departement[sets.origins]
    textbook = design_of(sets, {"gravity": rivals(sets)["gravity"]})
    gravity = np.bincount(departement, predict(textbook, np.ones((len(rows), 1))).matched)
    each = [name for name in known if name not in BASIC]
    trials = [*each, "+".join(name for name in each if name not in kept)]
    print("predicted (on origins seen), decay, price; départements that gain, that beat gravity")
    for trial in ("", *(asked or trials)):
        changed = [name for name in trial.split("+") if name]
        names = [name for name in kept + changed if (name in kept) != (name in changed)]
        design, free = design_of(sets, {n: known[n] for n in names}), list(range(len(names)))
        start = np.r_[2, 0, 0.8, np.zeros(len(names) - 3)]
        fitted = maximise(design, start, free, rows, tolerance=1e-7).coefficients
        seen = predict(design, np.tile(fitted, (len(rows), 1))).matched.sum() / sets.count.sum()
        found = predict_left_out(design, fitted, free, (departement if national else rows) % 5)
        by_area = np.bincount(departement, found.matched)
        if not trial:
            model = by_area
        label = "all" if len(changed) > 9 else "without " * (trial in kept) + trial or "the model"
        print(
            f"{label:24} {found.matched.sum() / sets.count.sum():.3f} ({seen:.3f}), "
            f"{fitted[0]:.2f}, {fitted[1]:.2f}; {(by_area > model).sum()}, "
            f"{(by_area > gravity).sum()} of {(model > 0).sum()}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
