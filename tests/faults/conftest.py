import importlib

import pytest

from hub.runtime.discovery import installed_plugins
from hub.server import storing, supervision, writer
from tests.faults import house
from tests.faults.forks import ForkedServer

# Once, instead of in every forked server.
importlib.import_module("hub.server.serving")


@pytest.fixture
def cemhub(cemhub, tmp_path, monkeypatch):
    """With the faulty plugin installed, and the small house."""
    package = tmp_path / "site" / "toy-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[cemhub]\ntoy = tests.faults.faulty_plugin\n")
    monkeypatch.syspath_prepend(package.parent)
    installed_plugins.cache_clear()
    house.build(cemhub)
    yield cemhub
    installed_plugins.cache_clear()


@pytest.fixture
def server(cemhub, monkeypatch):
    """Forked, and with its pauses cut short."""
    monkeypatch.setattr(writer, "RETRY_SECONDS", 0.05)
    monkeypatch.setattr(writer, "IDLE_CHECK_SECONDS", 0.1)
    monkeypatch.setattr(storing, "LOCK_WAIT_SECONDS", 1)
    monkeypatch.setattr(supervision, "LONGEST_PAUSE", 0.25)
    running = ForkedServer(cemhub)
    yield running
    running.kill()
