"""The exact search and the MILP formulations."""
