"""The study that a project keeps: its scenarios, their answers and their layers."""
