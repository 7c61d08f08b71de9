import pytest

from tests.servers import with_toy_plugin


@pytest.fixture
def server(server, cemhub, install_plugin):
    return with_toy_plugin(server, cemhub, install_plugin)
