import shutil

import pytest

from hub import Hub
from tests.billing import estate
from tests.billing.houses import House
from tests.command_line import CommandLine


@pytest.fixture
def house(cemhub):
    return House(cemhub)


@pytest.fixture(scope="session")
def issued_estate(tmp_path_factory):
    """Run 1 is house A's year, with its files."""
    cemhub = CommandLine(tmp_path_factory.mktemp("estate"))
    cemhub.load(**estate.TABLES)
    with Hub(cemhub.data) as hub:
        estate.Desk(hub).issue(estate.plan())
    return cemhub


@pytest.fixture
def desk(issued_estate, cemhub, mailbox, today):
    """A manager of a fresh copy of it. No PDF is made there, and its mail server is not started."""
    shutil.copytree(issued_estate.data, cemhub.data, dirs_exist_ok=True)
    if cemhub.database:
        cemhub.postgres.copy(issued_estate.database, cemhub.database)
    cemhub.configure(mailbox.table() + "[plugins.pdf_export]\nenabled = false")
    with Hub(cemhub.data) as hub:
        yield estate.Desk(hub)


@pytest.fixture
def today(monkeypatch):
    """Sets the day from which deadlines are seen."""

    def set_day(day):
        monkeypatch.setattr("hub.billing.delivery.deadlines.now", lambda: estate.instant(day))

    set_day("2025-04-22")
    return set_day
