"""The figures of data/fit-france.json. scripts/make_fit.py writes this file."""

COEFFICIENTS = {
    "decay": 2.053,
    "price_sensitivity": 0.45,
    "size": 1.042,
    "home": -0.131,
    "size_by_trip": 0.085,
    "decay_by_size": 0.099,
    "density": -0.32,
    "long_trip": 0.645,
}
VALIDATION = {
    "fitted": {"share_predicted": 0.535, "mean_trip": 76.724},
    "fitted_without_home": {"share_predicted": 0.536, "mean_trip": 76.74},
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
