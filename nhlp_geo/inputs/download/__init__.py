"""Get the public data from its publishers."""
