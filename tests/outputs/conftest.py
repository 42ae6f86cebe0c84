import pytest

from tests.outputs.browser import Visits, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser, tmp_path):
    visits = Visits(browser, tmp_path)
    yield visits
    visits.close()
