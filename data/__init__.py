"""The data of the demo and small reference tables, installed as ``nhlp_geo.data``."""
