"""What is published about meters. All of it reads the store, so it runs off the event loop."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import orjson

from hub import Hub, Measurements, Meter, NewReading, Site, Status

from .discovery import announcement
from .marks import MILLION, Marks, accepted_of, offset_of
from .settings import ExportSettings
from .topics import Topics
from .totals import Accepted

# A customer's id and a building's.
Building = tuple[str, str]


@dataclass(slots=True)
class Outgoing:
    stream: list[tuple[str, bytes]] = field(default_factory=list)
    retained: dict[str, bytes] = field(default_factory=dict)


class Payloads:
    def __init__(self, settings: ExportSettings) -> None:
        self._settings = settings
        self._topics = Topics(settings.topic)

    def of_readings(self, readings: Sequence[NewReading], hub: Hub) -> Outgoing:
        """Each reading, and the state of each meter that has one."""
        by_meter: dict[tuple[str, str], list[NewReading]] = {}
        for new in readings:
            by_meter.setdefault((new.customer, new.meter.id), []).append(new)
        outgoing, marks = Outgoing(), Marks(hub)
        for customer, meter_id, source in _measured(hub, by_meter):
            topic = self._topics.readings(customer, meter_id)
            bodies = _reading_bodies(by_meter[customer, meter_id], source)
            outgoing.stream += [(topic, orjson.dumps(body)) for body in bodies]
            outgoing.retained |= self._state(customer, source.site.meter(meter_id), source, marks)
        marks.save()
        return outgoing

    def revisions(self, hub: Hub) -> dict[Building, int]:
        return {
            (customer, building): revision
            for customer in hub.customers()
            if self._settings.customer in (None, customer)
            for building, revision in hub.for_customer(customer).building_revisions().items()
        }

    def of_buildings(
        self, buildings: Iterable[Building], hub: Hub
    ) -> dict[Building, dict[str, bytes]]:
        """All that should be retained: the announcement and the state of each meter in service.

        The state of any other meter, or of one with no reading, is empty.
        """
        found: dict[Building, dict[str, bytes]] = {}
        marks = Marks(hub)
        for customer, building in buildings:
            own = hub.for_customer(customer)
            with own.snapshot():
                if building in own.buildings():
                    with own.measuring(place=building) as source:
                        found[customer, building] = self._of(customer, building, source, marks)
        marks.save()
        return found

    def _of(
        self, customer: str, building: str, source: Measurements, marks: Marks
    ) -> dict[str, bytes]:
        retained, site = {}, source.site
        for *_, meter in site.meters.values():
            if site.building_of(meter.place).id != building:
                continue
            if self._settings.discovery and meter.end > time.time():
                topic, config = announcement(self._topics, customer, meter, site)
                retained[f"{self._settings.discovery_prefix}/{topic}"] = orjson.dumps(config)
            retained[self._topics.state(customer, meter.id)] = b""
            retained |= self._state(customer, meter, source, marks)
        return retained

    def _state(
        self, customer: str, meter: Meter, source: Measurements, marks: Marks
    ) -> dict[str, bytes]:
        mark = marks.advance(source, meter) if meter.end > time.time() else None
        if mark is None:
            return {}
        body = _body(customer, meter, source.site, mark.time, mark.value)
        if meter.kind in ("counter", "interval"):
            body["total"] = _number(mark.total)
        return {self._topics.state(customer, meter.id): orjson.dumps(body)}


def _measured(
    hub: Hub, meters: Iterable[tuple[str, str]]
) -> Iterator[tuple[str, str, Measurements]]:
    """Each (customer, meter) with its building's readings. A building is loaded once."""
    waiting = dict.fromkeys(meters)
    while waiting:
        customer, first = next(iter(waiting))
        with hub.for_customer(customer).measuring(meter=first) as source:
            for meter_id in source.site.meters:
                if (customer, meter_id) in waiting:
                    del waiting[customer, meter_id]
                    yield customer, meter_id, source


def _reading_bodies(readings: list[NewReading], source: Measurements) -> Iterator[dict[str, Any]]:
    verdicts: dict[Meter, tuple[Accepted, int]] = {}
    for new in readings:
        meter, reading = new.meter, new.reading
        status, value = str(reading.status), int(reading.value * MILLION)
        if reading.status != Status.VOID and not meter.start <= reading.time <= meter.end:
            status = str(Status.IMPLAUSIBLE)
        elif reading.status != Status.VOID and meter.kind == "counter":
            if meter not in verdicts:
                accepted = accepted_of(source, meter)
                verdicts[meter] = accepted, accepted.believed()
            status = _doubt(*verdicts[meter], reading.time, value) or status
        value += offset_of(meter) if meter.kind == "gauge" else 0
        body = _body(new.customer, meter, source.site, reading.time, value)
        yield {"number": new.number, **body, "status": status}


def _doubt(accepted: Accepted, believed: int, at: int, value: int) -> str | None:
    index = bisect_left(accepted.times, at)
    known = index < len(accepted.times) and accepted.times[index] == at
    if not known or accepted.values[index] != value:
        return str(Status.IMPLAUSIBLE)
    return "unconfirmed" if index >= believed else None


def _body(customer: str, meter: Meter, site: Site, at: int, value: int) -> dict[str, Any]:
    return {
        "customer": customer,
        "meter": meter.id,
        "place": meter.place,
        "medium": meter.medium,
        "time": datetime.fromtimestamp(at, site.zone(meter.place)).isoformat(),
        "value": _number(value),
        "unit": meter.unit,
    }


def _number(millionths: int) -> orjson.Fragment:
    """A JSON number with every digit, which a float would not keep."""
    whole, rest = divmod(abs(millionths), MILLION)
    digits = f"{whole}.{rest:06}".rstrip("0").rstrip(".")
    return orjson.Fragment(f"-{digits}" if millionths < 0 else digits)
