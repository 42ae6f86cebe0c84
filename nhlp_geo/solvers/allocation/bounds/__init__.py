"""The relaxation of a node, its solver, and the bound that its prices prove."""
