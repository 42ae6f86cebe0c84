"""From a network to trips."""
