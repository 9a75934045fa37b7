"""One browser and one server for all these tests. A module that defines `database` shares it."""

import pytest

from tests.browser import driver


@pytest.fixture(scope="package")
def chromium():
    if driver.find_chromium() is None:
        pytest.skip("chromium is not installed")
    with driver.browser(driver.SHORT_LIVED) as started:
        yield started


@pytest.fixture(scope="package")
def site(chromium, tmp_path_factory):
    with driver.shared_site(chromium, tmp_path_factory.mktemp("site")) as started:
        yield started


@pytest.fixture(autouse=True)
def close_own_windows(chromium, site):
    yield
    for context in chromium.contexts:
        if context is not site.window:
            context.close()


@pytest.fixture
def database(tmp_path):
    return tmp_path / "irsdm.db"


@pytest.fixture
def visit(site, database, monkeypatch, request):
    """Opens an address on `database`, which is also the test's own default."""
    monkeypatch.setenv("IRSDM_DB", str(database))
    site.show(database, getattr(request.module, "VIEWPORT", driver.LAPTOP))
    yield site.visit
    site.close_further_tabs()
