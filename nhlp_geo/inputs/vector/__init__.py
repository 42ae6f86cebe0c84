"""Any layer: GIS files, tables with coordinates and frames, to places with ids and shapes."""
