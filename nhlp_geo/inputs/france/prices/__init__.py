"""Prices per m² by commune: from tables of prices, or from DVF's sales."""
