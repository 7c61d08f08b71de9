import pytest

from tests.command_line import CommandLine
from tests.portal.manager.houses import Manager
from tests.servers import HubServer, free_port


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    """Nothing listens at its mail server, so mail stays in the outbox."""
    server = HubServer(CommandLine(tmp_path_factory.mktemp("manager")))
    smtp = (
        f'host = "127.0.0.1"\nport = {free_port()}\nsecurity = "none"\nsender = "hub@example.org"'
    )
    yield server.start(f"[plugins.smtp]\n{smtp}", "rate = 10000")
    server.kill()


@pytest.fixture
def manager(hub):
    return Manager(hub)
