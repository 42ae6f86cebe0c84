import pytest

from nhlp_geo.solvers.search import worker


@pytest.fixture
def no_leaves(monkeypatch):
    """Bound and cut every node, however few plans it holds."""
    monkeypatch.setattr(worker, "_LEAF", 0.0)
