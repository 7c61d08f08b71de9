import os
import sys
from itertools import count
from pathlib import Path
from textwrap import dedent

import pytest
from hypothesis import settings

from hub.app.plugin_discovery import installed_plugins
from tests.command_line import CommandLine
from tests.postgres import PostgreSQL
from tests.servers import HubServer, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.fixtures"]

PLUGIN_NUMBERS = count()
CORPUS = Path(__file__).parents[2] / "shared" / "corpus"
# A test that needs one of these is left to `make test-full`.
SLOW_FIXTURES = {
    "postgres",
    "steady_postgres",
    "chromium",
    "broker",
    "server",
    "portal",
    "operated",
    "api",
}


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="give every hub a PostgreSQL store")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if not SLOW_FIXTURES.isdisjoint(item.fixturenames):
            item.add_marker("full")
    if config.getoption("postgres"):
        items[:] = [item for item in items if not item.get_closest_marker("once")]


@pytest.fixture(scope="session", autouse=True)
def _database_of_this_run(request):
    if request.config.getoption("postgres"):
        CommandLine.postgres = request.getfixturevalue("steady_postgres")


@pytest.fixture(scope="session")
def steady_postgres():
    """A server for all the tests that do not stop it."""
    running = PostgreSQL()
    yield running
    running.remove()


@pytest.fixture
def postgres():
    """A server of the test's own."""
    running = PostgreSQL()
    yield running
    running.remove()


@pytest.fixture(scope="session")
def corpus():
    """Other people's test data, which may not be copied into the project."""
    if not CORPUS.is_dir():
        pytest.skip(f"the corpus of published telegrams and exports is not at {CORPUS}")
    return CORPUS


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    # Not everybody has the corpus, but `.ci/run` installs all else that tests need.
    lacks_corpus = not CORPUS.is_dir() and "corpus" in item.fixturenames
    if report.skipped and os.environ.get("CI") and not lacks_corpus:
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def cemhub(tmp_path):
    """The real command line, on an empty data folder."""
    yield (own := CommandLine(tmp_path))
    if own.postgres:
        own.postgres.drop(own.database)


@pytest.fixture
def install_plugin(tmp_path, monkeypatch):
    """Makes a module a plugin. It returns the folder that other processes need on their path."""
    site = tmp_path / "site"

    def install(name, module, package=None):
        about = site / f"{package or name}-1.0.dist-info"
        about.mkdir(parents=True)
        metadata = f"Metadata-Version: 2.1\nName: {package or name}\nVersion: 1.0\n"
        (about / "METADATA").write_text(metadata)
        (about / "entry_points.txt").write_text(f"[cemhub]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(site)
        installed_plugins.cache_clear()
        return site

    yield install
    installed_plugins.cache_clear()


@pytest.fixture
def write_plugin(install_plugin):
    """Installs a package with this source and these further files. It returns its site."""

    def write(name, source, **files):
        site = install_plugin(name, module := f"written_plugin_{next(PLUGIN_NUMBERS)}")
        head = "from pathlib import Path\nfrom hub import *\nHERE = Path(__file__).parent\n"
        for file, text in {"__init__.py": head + dedent(source), **files}.items():
            (site / module / file).parent.mkdir(parents=True, exist_ok=True)
            (site / module / file).write_text(dedent(text), encoding="utf-8")
        sys.path_importer_cache.pop(str(site), None)
        return site

    return write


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
