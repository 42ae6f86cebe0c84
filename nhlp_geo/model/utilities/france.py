"""The figures of data/fit-france.json. scripts/make_fit.py writes this file."""

COEFFICIENTS = {
    "decay": 1.782,
    "price_sensitivity": 0.588,
    "size": 0.671,
    "home": 0.413,
    "size_by_trip": 0.148,
}
VALIDATION = {
    "fitted": {"share_predicted": 0.513, "mean_trip": 67.533},
    "fitted_without_home": {"share_predicted": 0.509, "mean_trip": 62.364},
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
