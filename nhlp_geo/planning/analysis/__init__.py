"""What is worked out from a decision: its layers and figures, and how other plans compare."""
