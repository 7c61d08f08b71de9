"""The files in deploy/ against the hub, as far as that needs neither systemd nor Docker."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from hub import Hub
from hub.server.shutdown import SHUTDOWN_TIMEOUT_SECONDS

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = (DEPLOY / "systemd/cemhub.service").read_text()
DOCKERFILE = (DEPLOY / "docker/Dockerfile").read_text()
COMPOSE = (DEPLOY / "compose/compose.yaml").read_text()


def test_the_hub_gets_the_time_that_it_needs_to_stop():
    assert int(re.search(r"TimeoutStopSec=(\d+)", UNIT)[1]) > SHUTDOWN_TIMEOUT_SECONDS
    assert int(re.search(r"stop_grace_period: (\d+)s", COMPOSE)[1]) > SHUTDOWN_TIMEOUT_SECONDS


def test_the_wrapper_runs_commands_as_the_unit_does():
    wrapper = (DEPLOY / "systemd/cemhub-service").read_text()
    unit = dict(re.findall(r"^(\w+)=-?(.*)", UNIT, re.MULTILINE))
    assert f"sudo -u {unit['User']} " in wrapper
    assert f"\n{unit['Environment']}\n" in wrapper
    assert f". {unit['EnvironmentFile']}\n" in wrapper
    assert f"exec {shlex.split(unit['ExecStart'])[0]} " in wrapper


@pytest.mark.parametrize("folder", ["docker", "compose"])
def test_a_containers_settings_are_valid_with_its_variables(cemhub, monkeypatch, folder):
    monkeypatch.setenv("CEMHUB_URL", re.search(r"CEMHUB_URL=(\S+)", DOCKERFILE)[1])
    for required in re.findall(r"\$\{(\w+):\?", COMPOSE):
        monkeypatch.setenv(required, "a password")
    cemhub.configure((DEPLOY / folder / "hub.toml").read_text())
    cemhub("check")
    port = re.search(r"EXPOSE (\d+)", DOCKERFILE)[1]
    assert str(Hub(cemhub.data).config.settings.http.listen) == f"0.0.0.0:{port}"


def test_the_health_check_tells_a_running_hub_from_a_stopped_one(server):
    _, *arguments = json.loads(re.search(r"HEALTHCHECK .*\n\s*CMD (.*)", DOCKERFILE)[1])
    check = [sys.executable, *(part.replace("8080", str(server.port)) for part in arguments)]
    server.start("")
    assert subprocess.run(check).returncode == 0
    server.stop()
    assert subprocess.run(check, capture_output=True).returncode == 1
