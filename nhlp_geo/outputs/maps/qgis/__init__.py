"""A plan's layers, styled for QGIS."""
