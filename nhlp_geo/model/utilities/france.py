"""The figures of data/fit-france.json. scripts/make_fit.py writes this file."""

COEFFICIENTS = {
    "decay": 2.029,
    "price_sensitivity": 0.397,
    "size": 0.948,
    "home": -0.063,
    "size_by_trip": 0.14,
    "density": -0.388,
    "long_trip": 0.656,
}
VALIDATION = {
    "fitted": {"share_predicted": 0.529, "mean_trip": 76.792},
    "fitted_without_home": {"share_predicted": 0.529, "mean_trip": 76.803},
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
