"""Moves between communes: INSEE's census files, any table of flows, or a list of past buyers."""

from nhlp_geo.inputs.france.moves.reading import read_moves

__all__ = ["read_moves"]
