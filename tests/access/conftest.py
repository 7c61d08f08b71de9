import shutil

import pytest

from hub import Access, Hub
from tests.command_line import CommandLine
from tests.neighbours import USERS, populate


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("neighbours"))
    populate(cemhub)
    return cemhub


@pytest.fixture
def as_(original, cemhub):
    """Gives the Access of one of the neighbours' users, on a fresh copy of their hub."""
    shutil.copytree(original.data, cemhub.data, dirs_exist_ok=True)
    if cemhub.database:
        cemhub.postgres.copy(original.database, cemhub.database)
        cemhub.configure("")
    with Hub(cemhub.data) as hub:
        yield lambda name, scope="write": Access(hub, USERS[name], scope, customer="acme")
