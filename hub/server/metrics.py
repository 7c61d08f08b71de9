"""The Prometheus metrics at /metrics."""

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from hub.devices.pipeline import Tally


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.messages = Counter(
            "cemhub_messages", "Messages taken", ["source", "outcome"], registry=registry
        )
        self.readings = Counter("cemhub_readings", "New readings from messages", registry=registry)
        self.waiting = Gauge("cemhub_waiting_messages", "Not yet on disk", registry=registry)
        self.spooled = Gauge("cemhub_spooled_messages", "Waiting in the spool", registry=registry)
        self.dropped = Counter(
            "cemhub_dropped_messages", "Lost to the spool", ["reason"], registry=registry
        )
        self.commits = Histogram("cemhub_commit_seconds", "Time for one group", registry=registry)
        self.up = Gauge("cemhub_transport_up", "1 while it works", ["source"], registry=registry)
        self.outages = Counter(
            "cemhub_transport_outages", "Times it went down", ["source"], registry=registry
        )
        self.jobs = Counter("cemhub_job_runs", "Job runs", ["job", "result"], registry=registry)

    def count(self, tally: Tally, seconds: float) -> None:
        for labels, count in tally.messages.items():
            self.messages.labels(*labels).inc(count)
        self.readings.inc(tally.readings)
        self.commits.observe(seconds)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
