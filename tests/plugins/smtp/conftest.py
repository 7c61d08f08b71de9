import pytest

from tests.mailbox import Mailbox


@pytest.fixture
def mailbox():
    """Not yet started."""
    box = Mailbox()
    yield box
    box.stop()
