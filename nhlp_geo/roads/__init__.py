"""Road networks, snapping and many-to-many routing."""
