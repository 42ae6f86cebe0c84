"""Utilities, logit shares, uncertainty sets and the value of a plan. Arrays only."""
