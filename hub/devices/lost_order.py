"""Noticing that messages with no time of their own come out of order.

Such readings are dated as they arrive, so a counter then seems to run backwards.
"""

from hub.devices.context import MAX_CLAIMS_KEPT, Context
from hub.devices.decoding import DeviceFrame
from hub.devices.field_mapping import Readings
from hub.devices.gateway_times import gateway_of
from hub.model.messages import Message
from hub.model.periods import DAY
from hub.store.store import Store

# One meter's messages in a backlog come at most this many seconds apart.
MAX_BACKLOG_GAP = 60
# No meter sends this fast, so a step counts twice.
BURST_GAP = 2
# One step back may be a false reading, a reset or a rollover, and must stay below this.
MIN_SCORE = 4


class OrderMonitor:
    def __init__(self, store: Store) -> None:
        self._store = store
        # By meter: the last reading's time, receipt and value, the highest value, and the score.
        self._last: dict[int, tuple[int, int, int, int, int]] = {}

    def note(
        self, readings: Readings, heard: DeviceFrame, message: Message, context: Context
    ) -> None:
        received, known = message.received, self._last
        for (meter, time), value in readings.items():
            last = known.get(meter)
            if last is None and len(known) >= MAX_CLAIMS_KEPT:
                known.clear()
            # A time that does not rise is a late message's, or a transaction is being repeated.
            if last is None or value >= last[3] or time <= last[0]:
                known[meter] = time, received, value, value, 0
                continue
            _, before, previous, highest, old = last
            gap = received - before
            if gap > BURST_GAP and value > previous:
                highest, score = value, 0
            elif gap > MAX_BACKLOG_GAP:
                highest, score = previous, int(value < previous)
            else:
                score = old + (value != previous) * (2 if gap <= BURST_GAP else 1)
            known[meter] = time, received, value, highest, score
            if old < MIN_SCORE <= score:
                self._tell(meter, heard, message, context)

    def _tell(self, number: int, heard: DeviceFrame, message: Message, context: Context) -> None:
        meter = next(m for m in self._store.sites.meters_on(heard.device) if m.number == number)
        if meter.kind != "counter":
            return
        claims = context.claims(heard.device)
        context.raise_event(
            "gateway.order_lost",
            gateway_of(heard, message),
            {"meter": meter.id},
            customer=next(c.customer for c in claims for b in c.bindings if b.meter == number),
            once=str(message.received // DAY),
        )
