"""Candidate sites: their columns, roles, rules and communes."""

from nhlp_geo.inputs.sites.reading import candidate_sites, open_sites, read_sites, site_headers

__all__ = ["candidate_sites", "open_sites", "read_sites", "site_headers"]
