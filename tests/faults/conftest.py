import importlib

import pytest

from hub.server import supervision
from hub.server.writing import storing, writer
from tests.faults import house
from tests.faults.forks import ForkedServer

# Once, instead of in every forked server.
importlib.import_module("hub.server.serving")


@pytest.fixture
def cemhub(cemhub, install_plugin):
    """With the faulty plugin installed, and the small house."""
    install_plugin("toy", "tests.faults.faulty_plugin")
    house.build(cemhub)
    return cemhub


@pytest.fixture
def server(cemhub, monkeypatch):
    """Forked, and with its pauses cut short."""
    monkeypatch.setattr(writer, "RETRY_SECONDS", 0.05)
    monkeypatch.setattr(writer, "IDLE_CHECK_SECONDS", 0.1)
    monkeypatch.setattr(storing, "LOCK_TIMEOUT_SECONDS", 1)
    monkeypatch.setattr(supervision, "MAX_BACKOFF_SECONDS", 0.25)
    running = ForkedServer(cemhub)
    yield running
    running.kill()
