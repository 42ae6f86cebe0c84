"""From a source of roads to a network."""
