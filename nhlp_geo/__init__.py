"""Where to build new housing, when buyers choose their own home."""

__version__ = "0.1.0"
