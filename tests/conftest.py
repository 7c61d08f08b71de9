import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.command_line import CommandLine
from tests.servers import HubServer, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

CORPUS = Path(__file__).parents[2] / "shared" / "corpus"


@pytest.fixture(scope="session")
def corpus():
    """Other people's test data, which may not be copied into the project."""
    if not CORPUS.is_dir():
        pytest.skip(f"the corpus of published telegrams and exports is not at {CORPUS}")
    return CORPUS


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def cemhub(tmp_path):
    """The real command line, on an empty data folder."""
    return CommandLine(tmp_path)


@pytest.fixture
def server(cemhub):
    """Not yet started: call `server.start(config)`."""
    running = HubServer(cemhub)
    yield running
    running.kill()


@pytest.fixture
def broker(tmp_path):
    running = Mosquitto(tmp_path).start()
    yield running
    running.stop()
