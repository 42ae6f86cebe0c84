"""From frames to a problem and back to a plan; studies around a plan."""
