import pytest

from tests.browser import driver


@pytest.fixture(scope="module")
def shared_chromium():
    if driver.find_chromium() is None:
        pytest.skip("chromium is not installed")
    with driver.browser() as started:
        yield started


@pytest.fixture
def chromium(shared_chromium):
    yield shared_chromium
    for context in shared_chromium.contexts:
        context.close()
