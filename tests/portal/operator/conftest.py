import pytest

from hub import Hub
from hub.runtime.health import record_job_failure
from tests.command_line import CommandLine
from tests.portal.operator.hubs import OCCUPANTS, PLACES, RADIO
from tests.portal.visitors import Client
from tests.servers import HubServer


@pytest.fixture(scope="session")
def hub(tmp_path_factory):
    """Two customers with the same ids, a transport that is down, a failing backup and no mail."""
    cemhub = CommandLine(tmp_path_factory.mktemp("operator"))
    files = cemhub.write("places.csv", PLACES), cemhub.write("occupants.csv", OCCUPANTS)
    for customer in ("north", "south"):
        cemhub("--customer", customer, "import", *files)
    cemhub.user("olga", "operator", "--email", "olga@example.org")
    cemhub.user("milan", "manager", "--edit", customer="north")
    cemhub("user", "change", "olga", "--rate", "unlimited")
    unplugged = f'[[plugins.wmbus]]\nname = "cellar"\nserial = "{cemhub.folder}/stick"\n'
    nowhere = f'[backup]\nfolder = "{cemhub.write("a-file", "")}/backups"\n'
    with Hub(cemhub.data) as opened:
        record_job_failure("dropped", "it failed while it was scheduled", opened)
    server = HubServer(cemhub)
    yield server.start(RADIO + unplugged + nowhere, "rate = 1000")
    server.kill()


@pytest.fixture
def olga(hub):
    client = Client(hub, "olga")
    client.post("/customer?next=/account", chosen="north")
    return client
