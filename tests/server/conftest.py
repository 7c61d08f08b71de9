from pathlib import Path

import pytest

from hub.runtime.discovery import installed_plugins


@pytest.fixture
def server(server, cemhub, tmp_path, monkeypatch):
    """With the toy plugin installed, and a water meter on each of the devices toy:0 to toy:19."""
    package = tmp_path / "site" / "toy-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[cemhub]\ntoy = tests.toy_plugin\n")
    server.environment["PYTHONPATH"] = f"{package.parent}:{Path(__file__).parents[2]}"
    monkeypatch.syspath_prepend(package.parent)
    installed_plugins.cache_clear()
    meters = "".join(f"W{number},B,cold_water,toy:{number}\n" for number in range(20))
    cemhub.load(places="id,kind\nB,building\n", meters=f"id,place,medium,device\n{meters}")
    yield server
    installed_plugins.cache_clear()
