import pytest

from tests.outputs.browser import Visits, chromium


@pytest.fixture(scope="module")
def tab():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(tab, tmp_path):
    visits = Visits(tab, tmp_path)
    yield visits
    visits.close()
