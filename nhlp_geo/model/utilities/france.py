"""The figures of data/fit-france.json. scripts/make_fit.py writes this file."""

COEFFICIENTS = {
    "decay": 2.053,
    "price_sensitivity": 0.32,
    "size": 1.068,
    "home": -0.025,
    "size_by_trip": 0.066,
    "homes_nearer": 0.621,
    "density": -0.232,
    "long_trip": 0.477,
}
VALIDATION = {
    "fitted": {"share_predicted": 0.548, "mean_trip": 76.944},
    "fitted_without_home": {"share_predicted": 0.548, "mean_trip": 76.951},
    "zscore": {"share_predicted": 0.026, "mean_trip": 380.77},
    "households": {"share_predicted": 0.087, "mean_trip": 501.856},
    "gravity": {"share_predicted": 0.497, "mean_trip": 44.77},
}
CENSUS = {
    "census": 2015,
    "moves": 6405330,
    "communes": 33581,
    "observed_mean_trip": 79.311,
}
