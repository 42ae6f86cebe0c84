"""A plan as a map: on the web, in print and in QGIS."""
