"""QGIS layers: handed to the engine, and made of its results."""
