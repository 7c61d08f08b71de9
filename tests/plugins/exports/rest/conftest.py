import pytest

from tests import neighbours
from tests.command_line import CommandLine
from tests.plugins.exports.rest.client import Client
from tests.servers import HubServer


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("rest"))
    neighbours.populate(cemhub)
    server = HubServer(cemhub)
    try:
        config = '[plugins.rest_api]\norigins = ["https://app.example.org"]'
        yield Client(server.start(config, "rate = 1000000\nportal = false"))
    finally:
        server.kill()
