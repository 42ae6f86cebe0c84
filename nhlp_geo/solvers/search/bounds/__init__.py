"""Upper bounds on what a node's plans are worth."""
