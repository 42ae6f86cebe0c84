"""Buyers' choices, fitted to the moves that people made."""
