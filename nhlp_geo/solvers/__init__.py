"""The exact search and the MILP formulations. `dispatch.solve` is the entry to both."""
