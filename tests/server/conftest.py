from pathlib import Path

import pytest


@pytest.fixture
def server(server, cemhub, install_plugin):
    """With the toy plugin installed, and a water meter on each of the devices toy:0 to toy:19."""
    site = install_plugin("toy", "tests.toy_plugin")
    server.environment["PYTHONPATH"] = f"{site}:{Path(__file__).parents[2]}"
    meters = "".join(f"W{number},B,cold_water,toy:{number}\n" for number in range(20))
    cemhub.load(places="id,kind\nB,building\n", meters=f"id,place,medium,device\n{meters}")
    return server
