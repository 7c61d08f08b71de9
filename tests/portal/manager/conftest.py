import re
from itertools import count

import pytest

from tests.command_line import CommandLine
from tests.portal.manager.houses import TABLES
from tests.portal.visitors import Client
from tests.servers import HubServer, free_port

_NUMBERS = count()


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    """Nothing listens at its mail server, so mail stays in the outbox."""
    server = HubServer(CommandLine(tmp_path_factory.mktemp("manager")))
    smtp = (
        f'host = "127.0.0.1"\nport = {free_port()}\nsecurity = "none"\nsender = "hub@example.org"'
    )
    yield server.start(f"[plugins.smtp]\n{smtp}", "rate = 10000")
    server.kill()


class Manager(Client):
    """Of a customer of their own, who has the house of `TABLES`."""

    def __init__(self, hub):
        self.name, self.hub = f"manager{next(_NUMBERS)}", hub
        self.load(**TABLES)
        hub.cemhub.user(self.name, "manager", "--edit", customer=self.name)
        super().__init__(hub, self.name)

    def load(self, **tables):
        files = [self.hub.cemhub.write(f"{name}.csv", text) for name, text in tables.items()]
        self.hub.cemhub("--customer", self.name, "import", *files)

    def json(self, *arguments):
        return self.hub.cemhub.json("--customer", self.name, *arguments)

    def saves(self, address, /, **fields):
        answer = self.post(address, **fields)
        assert answer.status == 200 and answer.address != address, answer.text
        return answer

    def refuses(self, address, /, **fields):
        answer = self.post(address, **fields)
        assert answer.status == 422, answer.text
        return answer.text

    def confirms(self, address, /, **fields):
        """Returns the page that asked for it."""
        asking = self.post(address, **fields)
        seal = re.search(r'name="confirm" value="(\w+)"', asking.html)
        assert seal, asking.text
        self.saves(address, **fields, confirm=seal[1])
        return asking


@pytest.fixture
def manager(hub):
    return Manager(hub)
