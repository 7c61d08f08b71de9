"""Real processes for tests: the hub's server and Mosquitto, each on a free port."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path
from textwrap import dedent

import pytest
from paho.mqtt import publish


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=30):
    """Wait for a true result, and return it."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still {result!r} after {seconds} s"
        time.sleep(0.05)
    return result


class HubServer:
    """`cemhub serve` on the data folder of the `cemhub` fixture."""

    def __init__(self, cemhub):
        self.cemhub = cemhub
        self.port = free_port()
        self.process = None
        self.environment = {}
        # With an SSL context, requests go over HTTPS.
        self.tls = None
        self._log = cemhub.folder / "serve.log"

    def start(self, config=None, http="", command=("serve",)):
        self.launch(config, http, command)
        return self.wait_until_ready()

    def launch(self, config=None, http="", command=("serve",)):
        """`http` is more lines for that table. With no `config`, it starts again as it was."""
        if config is not None:
            own = f'listen = "127.0.0.1:{self.port}"\nmetrics_secret = "watcher"\n'
            self.cemhub.configure(f"{dedent(config)}\n[http]\n{own}{dedent(http)}")
        command = [Path(sys.executable).with_name("cemhub"), "--data", self.cemhub.data, *command]
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env={**os.environ, **self.environment}
            )

    def wait_until_ready(self):
        eventually(self._ready, 120)
        return self

    def _ready(self):
        assert self.process.poll() is None, self.log()
        try:
            return self.request("/healthz")[0] == 200
        except OSError:
            return False

    def request(self, path, body=None, secret=None, method=None, headers=None, wait_for_spool=True):
        """The status and the body as text. A dict or a list is sent as JSON."""
        headers = dict(headers or {})
        if isinstance(body, dict | list):
            body = json.dumps(body)
            headers.setdefault("Content-Type", "application/json")
        if secret:
            headers["Authorization"] = f"Bearer {secret}"
        data = body.encode() if isinstance(body, str) else body
        url = f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}{path}"
        handlers = [urllib.request.HTTPSHandler(context=self.tls)] if self.tls else []
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), *handlers)
        try:
            reply = opener.open(urllib.request.Request(url, data, headers, method=method), None, 60)
        except urllib.error.HTTPError as refusal:
            reply = refusal
        with reply:
            status, text = reply.status, reply.read().decode(errors="replace")
        if wait_for_spool and path.startswith("/ingest/") and status < 300:
            self._wait_for_spool()
        self.headers = reply.headers
        return status, text

    def _wait_for_spool(self):
        """On a slow machine a webhook is spooled though the store works, and tests read at once."""

        def is_settled():
            health = self.health()
            return health["status"] != "ok" or not health.get("waiting", {}).get("spool")

        if any((self.cemhub.data / "spool").glob("*")):
            with suppress(OSError):
                eventually(is_settled, 60)

    def health(self):
        return json.loads(self.request("/healthz", secret="watcher")[1])

    def metrics(self):
        return self.request("/metrics", secret="watcher")[1]

    def values(self, meter):
        return [reading["value"] for reading in self.cemhub.json("readings", meter)]

    def log(self):
        return self._log.read_text()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(30) == 0, self.log()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


def with_toy_plugin(server, cemhub, install_plugin):
    """Install the toy plugin, with a water meter on each of the devices toy:0 to toy:19."""
    site = install_plugin("toy", "tests.toy_plugin")
    server.environment["PYTHONPATH"] = f"{site}:{Path(__file__).parents[1]}"
    meters = "".join(f"W{number},B,cold_water,toy:{number}\n" for number in range(20))
    cemhub.load(places="id,kind\nB,building\n", meters=f"id,place,medium,device\n{meters}")
    return server


class Mosquitto:
    """A broker that keeps its sessions and queues across restarts."""

    def __init__(self, folder):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program:
            pytest.skip("the system package mosquitto is not installed")
        self.folder = folder / "mosquitto"
        self.folder.mkdir()
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None

    def start(self, more_config=""):
        config = self.folder / "mosquitto.conf"
        # As root it would change to a user who cannot write to the test's folder.
        config.write_text(
            f"user root\nlistener {self.port} 127.0.0.1\nallow_anonymous true\npersistence true\n"
            f"persistence_location {self.folder}/\nmax_queued_messages 0\n{more_config}"
        )
        self.process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        eventually(self._listens)
        return self

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def publish(self, topic, *payloads, qos=1, retain=False, client_id=""):
        messages = [(topic, payload, qos, retain) for payload in payloads]
        publish.multiple(messages, "127.0.0.1", self.port, client_id)

    def stop(self):
        self.process.terminate()
        self.process.wait()
