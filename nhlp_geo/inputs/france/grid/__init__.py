"""INSEE's grids of 200 m and 1 km, as sources of demand."""
