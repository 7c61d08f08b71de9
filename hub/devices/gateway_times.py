"""Messages that a gateway has dated by its own clock, held against what is stored.

A transport marks them with two keys of their meta. `time` is the instant, or None for that of
receipt, and the decoder passes it on. `clock_error` is how many seconds the clock was found to be
fast, or 0. What is decided here goes into the same keys, so that a replay finds it again.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from itertools import accumulate

from hub.devices.context import Context
from hub.devices.decoding import DeviceFrame
from hub.devices.field_mapping import Readings
from hub.devices.out_of_order import SAME_MOMENT
from hub.devices.outcome import read_for_claims
from hub.metering.counters import Counter
from hub.metering.plausibility import LATE_RESET
from hub.model.messages import JournalEntry, Message
from hub.model.meters import Status
from hub.model.numbers import to_millionths
from hub.model.periods import DAY
from hub.model.series import Series
from hub.store.blocks import DamagedBlock
from hub.store.store import Store

CLOCK_ERROR = "clock_error"
# A message that is older than this many seconds on receipt is a backlog's, or misdated.
MAX_LIVE_AGE = 120
# Newer readings are no evidence against a message: one misjudged would draw a backlog after it.
MIN_WITNESS_AGE = 600
MAX_SECONDS_MOVED = 300


def heard_at(message: Message) -> int:
    """When a receiver heard it, which is what its copies have in common."""
    meta = message.meta
    return (meta and CLOCK_ERROR in meta and meta["time"]) or message.received


def gateway_of(heard: DeviceFrame, message: Message) -> str:
    return heard.receptions[0].gateway if heard.receptions else message.source


class _Stored:
    """A meter's readings from a time on."""

    def __init__(self, store: Store, meter: int, first: int) -> None:
        self.first = first
        try:
            self.series = store.readings.series(meter, first)
        except DamagedBlock:
            self.series = Series.of([])
        self._times: list[int] = self.series.times.tolist()
        self._values: list[int] = self.series.values.tolist()
        self._lowest_from = list(accumulate(reversed(self._values), min))[::-1]

    def at(self, time: int) -> tuple[int, int] | None:
        """The value and its status."""
        index = bisect_left(self._times, time)
        if self._times[index : index + 1] != [time]:
            return None
        return self._values[index], int(self.series.statuses[index])

    def has_any_near(self, time: int) -> bool:
        first = bisect_left(self._times, time - SAME_MOMENT)
        return first < len(self._times) and self._times[first] <= time + SAME_MOMENT

    def falls_below(self, time: int, value: int) -> bool:
        index = bisect_right(self._times, time)
        return index < len(self._times) and self._lowest_from[index] < value


@dataclass(slots=True)
class GatewayTimes:
    """One lasts for a transaction. `unsaved` are the readings that it has gathered."""

    store: Store
    context: Context
    unsaved: Readings
    _stored: dict[int, _Stored] = field(default_factory=dict)
    _told: set[tuple[str, str | None]] = field(default_factory=set)

    def check(self, entry: JournalEntry, heard: DeviceFrame) -> None:
        """Mend the time of the message if it needs that, and tell of a wrong clock."""
        received, stated = entry.message.received, heard.time
        if stated is not None and stated < received - MAX_LIVE_AGE:
            picked = read_for_claims(entry, heard, self.context).picked.current
            values = {meter: value for (meter, _), value in picked.items()}
            self._load(values, stated, received)
            if any(self._is_newer(heard, *both, received) for both in values.items()):
                _redate(entry, heard, None, stated - received)
            elif (time := self._second_for(values, stated)) != stated:
                _redate(entry, heard, time, 0)
        if error := (entry.message.meta or {})[CLOCK_ERROR]:
            self._tell(entry.message, heard, error)

    def _load(self, values: dict[int, int], time: int, received: int) -> None:
        for meter in values:
            known = self._stored.get(meter)
            if known is None or known.first > time - SAME_MOMENT:
                # A backlog that goes back in time is loaded in doubling steps.
                reach = received - time if known else SAME_MOMENT
                self._stored[meter] = _Stored(self.store, meter, time - reach)

    def _is_newer(self, heard: DeviceFrame, number: int, value: int, received: int) -> bool:
        """Whether a counter's value belongs after all the readings that follow its time."""
        time, stored = heard.time or 0, self._stored[number]
        if not stored.falls_below(time, value):
            return False
        meters = self.store.sites.meters_on(heard.device)
        meter = next(m for m in meters if m.number == number and m.start <= time <= m.end)
        if meter.kind != "counter":
            return False
        bindings = (b for claim in self.context.claims(heard.device) for b in claim.bindings)
        zone = next(binding.zone for binding in bindings if binding.meter == number)
        counter = Counter(meter, stored.series, zone)
        end = min([received - MIN_WITNESS_AGE, *counter.resets(time - LATE_RESET, received)])
        later = counter.accepted.between(time + 1, end)
        later = later[later.statuses == Status.OK]
        if not len(later) or not 0 < later.values.max() <= value:
            return False
        rise = value - int(later.values[0])
        return rise > 0 and (meter.rollover is None or 2 * rise < to_millionths(meter.rollover))

    def _second_for(self, values: dict[int, int], stated: int) -> int:
        """That of the same reading through another gateway, or else one that is free."""
        near = range(stated - SAME_MOMENT, stated + SAME_MOMENT + 1)
        for meter, value in values.items():
            stored = self._stored[meter]
            if not stored.has_any_near(stated) and not any(
                (meter, t) in self.unsaved for t in near
            ):
                continue
            for time in sorted(near, key=lambda other: abs(other - stated)):
                if self._shown(meter, time) == (value, Status.OK):
                    return time
            for time in range(stated, stated + MAX_SECONDS_MOVED):
                shown = self._shown(meter, time)
                # What a person has corrected must not come back a second later.
                if shown is None or shown[0] == value or shown[1] != Status.OK:
                    return time
        return stated

    def _shown(self, meter: int, time: int) -> tuple[int, int] | None:
        waiting = self.unsaved.get((meter, time))
        return self._stored[meter].at(time) or (None if waiting is None else (waiting, Status.OK))

    def _tell(self, message: Message, heard: DeviceFrame, error: int) -> None:
        gateway, received = gateway_of(heard, message), message.received
        for claim in self.context.claims(heard.device):
            customer = claim.customer
            if message.customer in (None, customer) and (gateway, customer) not in self._told:
                self._told.add((gateway, customer))
                kind, day = "gateway.clock_wrong", str(received // DAY)
                self.context.raise_event(
                    kind, gateway, {"seconds": error}, customer=customer, once=day
                )


def _redate(entry: JournalEntry, heard: DeviceFrame, time: int | None, error: int) -> None:
    meta = {**(entry.message.meta or {}), "time": time}
    meta[CLOCK_ERROR] += error
    # A copy, because the transaction may be undone and the message tried again.
    entry.message, heard.time = replace(entry.message, meta=meta), time
