"""Tables and layers as published, turned into demand and sites."""
