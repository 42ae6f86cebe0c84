COEFFICIENTS = dict(decay=2.0, price_sensitivity=.3, size=.7, home=.4, size_by_trip=.1)
VALIDATION = {}
CENSUS = {}
