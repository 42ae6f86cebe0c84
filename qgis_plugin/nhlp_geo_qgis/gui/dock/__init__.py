"""The dock, where plans are read, changed and compared."""
