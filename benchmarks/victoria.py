"""VictoriaMetrics as a peer, on a free loopback port and in a scratch folder."""

import json
import shutil
import subprocess
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

import orjson

from benchmarks.measure import PeerMissing
from hub.model.numbers import MILLION
from hub.model.series import Ints
from tests.servers import eventually, free_port

NAME = "VictoriaMetrics"
REQUEST_BYTES = 8 << 20


class Victoria:
    def __init__(self, process: subprocess.Popen, port: int) -> None:
        self.process = process
        self._url = f"http://127.0.0.1:{port}"

    def ask(self, path: str, body: bytes | None = None, **query: object) -> bytes:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self._url}{path}?{urlencode(query)}", body, 120) as reply:
            return reply.read()

    def is_ready(self) -> bool:
        assert self.process.poll() is None, f"{NAME} has stopped"
        try:
            return self.ask("/health") == b"OK"
        except OSError:
            return False

    def load(self, meters: Iterable[tuple[Ints, Ints]]) -> None:
        """As the series reading{meter="N"}, merged as tightly as it can."""
        count, lines = 0, []
        for number, (times, values) in enumerate(meters):
            line = {
                "metric": {"__name__": "reading", "meter": str(number)},
                "timestamps": times * 1000,
                "values": values / MILLION,
            }
            lines.append(orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY))
            count += len(times)
            if sum(map(len, lines)) > REQUEST_BYTES:
                self.ask("/api/v1/import", b"\n".join(lines))
                lines.clear()
        self.ask("/api/v1/import", b"\n".join(lines))
        eventually(lambda: self.ask("/internal/force_flush") == b"" and self._rows() == count, 120)
        self.ask("/internal/force_merge")
        eventually(lambda: self._metric("vm_active_force_merges") == 0, 120)

    def _rows(self) -> float:
        return self._metric('vm_rows{type="storage/')

    def _metric(self, prefix: str) -> float:
        lines = self.ask("/metrics").decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(prefix))

    def size(self) -> float:
        """The readings' own files, without the index of series."""
        return self._metric('vm_data_size_bytes{type="storage/')

    def readings(self, meter: int) -> list[tuple[int, int]]:
        lines = self.ask("/api/v1/export", **{"match[]": f'reading{{meter="{meter}"}}'})
        return sorted(
            (time // 1000, round(value * MILLION))
            for part in map(json.loads, lines.splitlines())
            for time, value in zip(part["timestamps"], part["values"], strict=True)
        )


@contextmanager
def victoria_metrics() -> Iterator[Victoria]:
    if not (program := shutil.which("victoria-metrics")):
        raise PeerMissing("victoria-metrics")
    with TemporaryDirectory() as folder:
        port = free_port()
        command = [
            program,
            f"-httpListenAddr=127.0.0.1:{port}",
            f"-storageDataPath={folder}",
            "-retentionPeriod=100y",
        ]
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        try:
            peer = Victoria(process, port)
            eventually(peer.is_ready)
            yield peer
        finally:
            process.kill()
            process.wait()
