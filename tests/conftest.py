import gc
import os
import signal
from typing import NamedTuple
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from irsdm_core import register_solver
from irsdm_core.cli.app import main
from irsdm_core.solvers import registry
from irsdm_db.engine import close_all
from tests import postgres
from tests.forked_workers import ForkedWorker, start_forkserver
from tests.support import guess

SLOW_FILES = ("test_docs.py", "test_api_page.py", "test_fuzz.py", "test_study_files.py")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would every program that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(50_000)  # the libraries and the collected tests are a large heap to walk


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        on_a_server = "postgresql" in item.name
        if on_a_server or item.path.parent.name == "browser" or item.path.name in SLOW_FILES:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True, scope="session")
def forked_workers():
    start_forkserver()
    with mock.patch("irsdm_core.execution.sandbox.start_detached", ForkedWorker):
        yield


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own folder, no settings from outside, and only the built-in solvers."""
    for name in [name for name in os.environ if name.startswith("IRSDM_")]:
        if name not in ("IRSDM_CHROMIUM", "IRSDM_KILLS"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("IRSDM_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_own", {})
    monkeypatch.setattr("irsdm_core.model.channel.channel_models.registered", {})
    monkeypatch.setattr("irsdm_core.plugins.metrics.registered", {})
    yield
    close_all()


@pytest.fixture
def quick():
    register_solver("guess")(guess)
    return "guess"


def _server():
    if postgres.find_binaries() is None:
        pytest.skip("PostgreSQL is not installed")
    server = postgres.Server()
    yield server
    server.close()


shared_postgres = pytest.fixture(scope="session", name="shared_postgres")(_server)


@pytest.fixture
def own_postgres():
    yield from _server()


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    if request.param == "sqlite":
        return str(tmp_path / "runs.db")
    return request.getfixturevalue("shared_postgres").new_database()


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs `irsdm` in this process. Text is split at spaces; give a list to keep them."""

    def invoke(words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main(words.split() if isinstance(words, str) else list(map(str, words)))
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return invoke
