"""Hubs and users that the tests of several features share."""

import shutil

import pytest

from hub import Access, Hub
from hub.app.health import record_job_failure
from tests.accounts import estate as estates
from tests.command_line import CommandLine
from tests.mailbox import Mailbox
from tests.managers import Manager
from tests.neighbours import USERS, populate
from tests.operators import OCCUPANTS, PLACES, RADIO
from tests.servers import HubServer, free_port
from tests.visitors import Client, Visitor


@pytest.fixture(scope="session")
def neighbours(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("neighbours"))
    populate(cemhub)
    return cemhub


@pytest.fixture
def as_(neighbours, cemhub):
    """Gives the Access of one of the neighbours' users, on a fresh copy of their hub."""
    shutil.copytree(neighbours.data, cemhub.data, dirs_exist_ok=True)
    if cemhub.database:
        cemhub.postgres.copy(neighbours.database, cemhub.database)
        cemhub.configure("")
    with Hub(cemhub.data) as hub:
        yield lambda name, scope="write": Access(hub, USERS[name], scope, customer="acme")


@pytest.fixture
def mailbox():
    """Not yet started."""
    box = Mailbox()
    yield box
    box.stop()


@pytest.fixture
def estate(cemhub):
    """Two customers with the same ids, their managers, and mail that stays in the outbox."""
    cemhub.configure(f'language = "en"\n{estates.SMTP}')
    estates.populate(cemhub)
    with Hub(cemhub.data) as hub:
        yield estates.Estate(cemhub, hub)


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium")
    if not program:
        pytest.skip("the system package chromium is not installed")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    return api, program


@pytest.fixture(scope="module")
def browser(chromium):
    """For one module only: while Playwright runs, no asyncio test can."""
    api, program = chromium
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """`visit(server, "name")` is a Playwright page, logged in as a user of `cemhub.user`.

    The test fails on any error in the console, which is where the content policy complains.
    """
    visitors = []

    def opened(server, name=None, *, locale="en-GB", width=1280):
        visitors.append(Visitor(browser, server, locale, width))
        if name:
            visitors[-1].log_in(name)
        return visitors[-1].page

    yield opened
    for visitor in visitors:
        visitor.page.context.close()
    assert [error for visitor in visitors for error in visitor.errors] == []


@pytest.fixture(scope="session")
def portal(tmp_path_factory):
    """Nothing listens at its mail server, so mail stays in the outbox."""
    server = HubServer(CommandLine(tmp_path_factory.mktemp("manager")))
    smtp = (
        f'host = "127.0.0.1"\nport = {free_port()}\nsecurity = "none"\nsender = "hub@example.org"'
    )
    yield server.start(f"[plugins.smtp]\n{smtp}", "rate = 10000")
    server.kill()


@pytest.fixture
def manager(portal):
    return Manager(portal)


@pytest.fixture(scope="session")
def operated(tmp_path_factory):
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
def olga(operated):
    client = Client(operated, "olga")
    client.post("/customer?next=/account", chosen="north")
    return client
