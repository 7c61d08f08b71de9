"""Silent meters, and the gateway or the transport that is to blame for many at once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from hub.alarms.building import Building
from hub.alarms.verdicts import Verdicts, moment, of_meter
from hub.devices.no_reading import cause_of_no_reading
from hub.model.alarms import Alarm
from hub.model.messages import GOOD_OUTCOMES
from hub.model.meters import Meter
from hub.model.periods import HOUR
from hub.model.text import Text
from hub.store.store import Store

# No meter's timeout is under twice this.
MIN_LATE_SECONDS = HOUR
MIN_BEHIND = 2
# Stands for the gateway of a building's meters that come in files.
FILES = "files:"


@dataclass(frozen=True, slots=True)
class OverdueMeter:
    """A meter that is halfway to counting as silent. Meters do not report in step."""

    alarm: Alarm
    device: str
    timeout: int
    # The gateways that were hearing it up to the end.
    gateways: tuple[str, ...]
    last_heard: datetime


def late_meters(building: Building, verdicts: Verdicts) -> Iterator[OverdueMeter]:
    """The meters that are late. One whose device is heard gets a `no_reading` alarm instead.

    The `silent` alarms of all the others are cleared.
    """
    quiet = {name: meter for name, meter in building.meters.items() if _is_quiet(building, meter)}
    building.read_ahead_for_pulses(quiet.values())
    for meter in building.meters.values():
        pulse = building.pulse(meter) if meter.id in quiet else None
        if pulse and (cause := why_no_reading(building, meter)):
            what = Text("it is heard but gives no reading. {cause}", cause=cause)
            verdicts.find(of_meter(building, meter, "no_reading", pulse.since, what))
            verdicts.clear("silent", meter.id)
            continue
        verdicts.clear("no_reading", meter.id)
        if not pulse or not pulse.timeout or building.now - pulse.since <= pulse.timeout / 2:
            verdicts.clear("silent", meter.id)
            continue
        time = moment(building, pulse.since)
        what = Text("no reading has come since {time}.", time=time)
        if pulse.last is None:
            what = Text("no reading has ever come from it.")
        alarm = of_meter(building, meter, "silent", pulse.since, what)
        gateways = _gateways(building, meter, pulse.timeout)
        yield OverdueMeter(alarm, meter.device or meter.id, pulse.timeout, gateways, time)


def why_no_reading(building: Building, meter: Meter) -> Text | None:
    """The cause, if the meter's device is heard and its readings stay away all the same."""
    device, now = building.latest[meter.number], building.now
    heard, outcome = device.last_heard, device.outcome or ""
    if not heard or not meter.start <= heard <= now or not _is_quiet(building, meter):
        return None
    pulse = building.pulse(meter)
    if pulse.last is None and outcome not in (*GOOD_OUTCOMES, ""):
        # A device that sends several kinds of message gets the time to send them all.
        in_vain = now - (device.first_heard or now) >= MIN_LATE_SECONDS
    else:
        timeout = pulse.timeout or 0
        in_vain = pulse.is_stale(now) and now - heard <= timeout / 2 <= heard - pulse.since
    return cause_of_no_reading(outcome, device.cause) if in_vain else None


def _is_quiet(building: Building, meter: Meter) -> bool:
    last = building.last(meter)
    return not last or building.now - last >= MIN_LATE_SECONDS


def _gateways(building: Building, meter: Meter, timeout: int) -> tuple[str, ...]:
    if not meter.device:
        return (FILES + building.id,)
    heard = building.store.devices.receptions(meter.device)
    end = max((by.last_heard for by in heard), default=0)
    return tuple(by.reception.gateway for by in heard if end - by.last_heard < timeout)


def last_file(building: Building) -> dict[str, int]:
    """The newest reading that came in a file, as if a gateway had heard it."""
    lasts = [building.last(meter) or 0 for meter in building.meters.values() if not meter.device]
    return {FILES + building.id: max(lasts, default=0)}


def behind_dead_gateways(
    late: Sequence[OverdueMeter], heard: Mapping[str, int], now: int
) -> dict[str, list[OverdueMeter]]:
    """The overdue meters whose gateway is dead.

    By gateway. One is dead if it hears nothing, and several devices fell silent with it.
    """
    behind: defaultdict[str, list[OverdueMeter]] = defaultdict(list)
    for meter in late:
        for gateway in meter.gateways:
            last = heard.get(gateway, now)
            if now - last > meter.timeout / 3 and last - meter.alarm.since < meter.timeout:
                behind[gateway].append(meter)
    dead, taken = {}, set[str]()
    for gateway in sorted(behind, key=lambda name: (-len(behind[name]), name)):
        own = [meter for meter in behind[gateway] if meter.device not in taken]
        if len({meter.device for meter in own}) >= MIN_BEHIND:
            dead[gateway] = own
            taken.update(meter.device for meter in own)
    return dead


class Silence:
    """Decides which of a customer's late meters, or which gateway, gets an alarm.

    A meter that could not be heard is excused: it gets its whole timeout again afterwards.
    """

    def __init__(self, store: Store, customer: str, now: int, deaf_until: int) -> None:
        self._store, self._customer, self._now, self._deaf_until = store, customer, now, deaf_until
        alarms = store.alarms.unclosed_of("silent", "gateway", "transport")
        self._verdicts = Verdicts.on(alarm for alarm in alarms if alarm.customer == customer)
        transports = (a for a in alarms if a.kind == "transport" and a.closes is None)
        self._down = [alarm for alarm in transports if alarm.customer in (None, customer)]

    def check(self, late: Sequence[OverdueMeter], heard: Mapping[str, int]) -> None:
        now, verdicts = self._now, self._verdicts
        memory = self._store.state("core.alarms.excused")
        before = memory.get(self._customer, {})
        still_late = {meter.alarm.subject for meter in late}
        excused = {name: until for name, until in before.items() if name in still_late}
        cut_off = {m.alarm.subject: now for m in late if self._is_cut_off(m, heard)}
        rest = [meter for meter in late if meter.alarm.subject not in cut_off]
        dead = behind_dead_gateways(rest, heard, now)
        for gateway, meters in dead.items():
            known = ("gateway", gateway, "") in verdicts.known
            if known or any(self._is_overdue(meter, excused) for meter in meters):
                cut_off |= {meter.alarm.subject: now for meter in meters}
                verdicts.find(_gateway_alarm(gateway, meters))
        for kind, gateway, _ in verdicts.known:
            if kind == "gateway" and gateway not in dead:
                verdicts.clear(kind, gateway)
        excused |= cut_off
        for meter in late:
            if self._is_overdue(meter, excused):
                verdicts.find(meter.alarm)
        if excused != before:
            memory[self._customer] = excused
        verdicts.record(self._store, now)

    def _is_overdue(self, meter: OverdueMeter, excused: Mapping[str, int]) -> bool:
        since = max(meter.alarm.since, excused.get(meter.alarm.subject, 0), self._deaf_until)
        return self._now - since > meter.timeout

    def _is_cut_off(self, meter: OverdueMeter, heard: Mapping[str, int]) -> bool:
        """A transport's alarm has its plugin as the detail, and that begins its devices' names."""
        for transport in self._down:
            quiet = all(heard.get(gateway, 0) <= transport.since for gateway in meter.gateways)
            served = quiet and meter.device.startswith(f"{transport.detail}:")
            with_it = transport.since - meter.alarm.since < meter.timeout
            if with_it and (served or transport.subject in meter.gateways):
                return True
        return False


def _gateway_alarm(gateway: str, meters: Sequence[OverdueMeter]) -> Alarm:
    last = max(meters, key=lambda meter: meter.alarm.since)
    text = Text(
        "Gateway {gateway} has heard nothing since {time}. Meters silent behind it: {count}.",
        gateway=gateway,
        time=last.last_heard,
        count=len(meters),
    )
    if gateway.startswith(FILES):
        text = Text(
            "No file has brought readings newer than {time}. Meters waiting: {count}.",
            time=last.last_heard,
            count=len(meters),
        )
    one_house = all(meter.alarm.building == last.alarm.building for meter in meters)
    building = last.alarm.building if one_house else None
    customer, since = last.alarm.customer, last.alarm.since
    return Alarm("gateway", gateway, text, since, "critical", customer=customer, building=building)
