"""Messages into the store: the journal, the readings and the devices' state, in one transaction."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, islice
from zlib import crc32

from hub.devices import dedup, out_of_order
from hub.devices.closings import expect_closings, store_closings
from hub.devices.context import Context
from hub.devices.decoding import DeviceFrame, MessageDecoder
from hub.devices.events import manufacturer_of, watch
from hub.devices.field_mapping import MappedValues, MeterMessage, Readings
from hub.devices.gateway_times import CLOCK_ERROR, GatewayTimes, heard_at
from hub.devices.import_findings import ImportFindings
from hub.devices.lost_order import OrderMonitor
from hub.devices.outcome import Outcome, failure_of, hear, read_for_claims
from hub.devices.repairs import repair_sighted
from hub.model.messages import DeviceState, JournalEntry, Message, Reception, now
from hub.model.periods import END_OF_TIME, HOUR
from hub.protocols import Catalogue
from hub.store.store import Store

# A backlog brings many of one device's messages in a second. Each gets the next free second,
# up to this far ahead of the clock.
FURTHEST_AHEAD = HOUR
UNASSIGNED_BETWEEN_TRIMS = 1000
BATCH_MESSAGES = 2000
# The devices of this many messages are looked up in one go. Fewer stay in the processor's cache,
# but a database server is better asked seldom.
OPENED_TOGETHER, OPENED_TOGETHER_IF_SHARED = 128, 512

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Tally:
    # Messages by (source, outcome); a copy has the outcome "copy".
    messages: Counter[tuple[str, str]] = field(default_factory=Counter)
    readings: int = 0


@dataclass(slots=True)
class _Batch:
    """What a transaction has gathered, to be written at its end."""

    entries: list[JournalEntry] = field(default_factory=list)
    devices: dict[str, DeviceState] = field(default_factory=dict)
    receptions: dict[tuple[str, str], tuple[int, Reception]] = field(default_factory=dict)
    readings: Readings = field(default_factory=dict)
    # Each value once, in the order in which they came.
    closing: dict[tuple[tuple[int, int], int], None] = field(default_factory=dict)
    live_at_reset: list[tuple[int, int]] = field(default_factory=list)
    sightings: list[MeterMessage] = field(default_factory=list)
    undecodable: Mapping[int, str] = field(default_factory=dict)


class Pipeline:
    def __init__(
        self,
        store: Store,
        catalogue: Catalogue,
        decoders: Iterable[MessageDecoder],
        *,
        live: bool = True,
    ) -> None:
        """Messages that are not `live` raise no event. What they show goes to `findings`."""
        self.findings = ImportFindings()
        self._live = live
        self._store = store
        self._decoders = {decoder.format: decoder for decoder in decoders}
        self._strangers = 0
        self._order = OrderMonitor(store)
        self._taking: Message | None = None
        self.use(catalogue)

    @property
    def taking(self) -> Message | None:
        """The message that a decoder is at, for whoever watches from another thread."""
        return None if self._store.is_waiting() else self._taking

    def use(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._context: Context | None = None

    def store(
        self,
        messages: Sequence[Message],
        undecodable: Mapping[int, str] | None = None,
        *,
        also: Callable[[], None] = lambda: None,
    ) -> Tally:
        """When it returns, all the messages are on disk. When it raises, none are.

        Those whose `id()` is in `undecodable` only go to the journal, with that cause.
        `also` runs in the same transaction.
        """
        # What the context has learnt is true only if this transaction commits.
        context, self._context = self._context, None
        attempts = count()

        def attempt() -> Tally:
            nonlocal context
            context = context or Context(self._store, self._catalogue, replaying=False)
            if next(attempts):
                context.forget_writes()
            tally = self._store_batch(messages, context, _Batch(undecodable=undecodable or {}))
            also()
            return tally

        # Two hubs that hear one device both write its row, so they never count it side by side.
        tally = self._store.concurrent_transaction(attempt)
        self._context = context
        return tally

    def _store_batch(self, messages: Sequence[Message], context: Context, batch: _Batch) -> Tally:
        store, tally = self._store, Tally()
        context.refresh()
        store.devices.make_room_for(len(context.devices))
        gateway_times = GatewayTimes(store, context, batch.readings)
        outcomes: list[tuple[str, str]] = []
        size = OPENED_TOGETHER_IF_SHARED if store.is_shared else OPENED_TOGETHER
        try:
            for start in range(0, len(messages), size):
                group = messages[start : start + size]
                opened = [self._open(message, context, batch) for message in group]
                self._taking = None
                context.fetch({heard.device for _, heards in opened for heard in heards})
                for entry, heards in opened:
                    self._taking = message = entry.message
                    if message.meta and CLOCK_ERROR in message.meta and heards:
                        gateway_times.check(entry, heards[0])
                    outcomes.append((message.source, self._take(entry, heards, context, batch)))
        finally:
            self._taking = None
        tally.messages.update(outcomes)
        store.devices.save(batch.devices.values())
        store.devices.save_receptions(batch.receptions)
        store.journal.append(batch.entries)
        context.journal_end = store.journal.last_number()
        # First, while what version 0.1.0 stored is all that these meters have.
        notes = repair_sighted(store, context.decoder.catalogue, batch.sightings)
        expect_closings(store, batch.live_at_reset)
        tally.readings, _, conflicts = store_closings(store, batch.closing)
        tally.readings += store.readings.add_missing(batch.readings)
        if not self._live:
            self.findings.noted([*notes, *conflicts])
        if self._strangers >= UNASSIGNED_BETWEEN_TRIMS:
            self._strangers = 0
            context.forget(store.devices.trim_inbox())
        return tally

    def store_all(
        self, messages: Iterable[Message], customer: str | None
    ) -> tuple[dict[str, int], int]:
        """Any number of one customer's messages. Returns their outcomes, and the new readings."""
        outcomes, readings, remaining = Counter[str](), 0, iter(messages)
        while group := list(islice(remaining, BATCH_MESSAGES)):
            for message in group:
                message.customer = customer
            tally = self.store(group)
            self._store.give_way()
            readings += tally.readings
            for (_, outcome), number in tally.messages.items():
                outcomes[outcome] += number
        return dict(outcomes), readings

    def _open(
        self, message: Message, context: Context, batch: _Batch
    ) -> tuple[JournalEntry, list[DeviceFrame]]:
        self._taking = message
        entry = JournalEntry(message, message.received, None, "ignored")
        if batch.undecodable and id(message) in batch.undecodable:
            entry.outcome, entry.cause = "decoder_failed", batch.undecodable[id(message)]
            return entry, []
        return entry, hear(entry, self._decoders, context)

    def _take(
        self, entry: JournalEntry, heards: list[DeviceFrame], context: Context, batch: _Batch
    ) -> str:
        """Add a message to the batch, and return its outcome."""
        parts, timeless = [], []
        for heard in heards:
            state = self._state(heard, entry.message, context, batch)
            parts.append((heard, state))
            if heard.time is None:
                timeless.append(state)
        if timeless:
            self._stamp(entry, timeless, context, batch)
        fresh = not heards
        for heard, state in parts:
            if outcome := self._read(entry, heard, state, context, batch):
                outcome.record_in(entry, heard.device)
                fresh = True
        if not fresh:
            return "copy"
        batch.entries.append(entry)
        return entry.outcome

    def _stamp(
        self, entry: JournalEntry, states: list[DeviceState], context: Context, batch: _Batch
    ) -> None:
        """Give readings that bring no time a second that no other message of theirs has."""
        if out_of_order.is_late(entry.message, states[0]):
            claims = [claim for state in states for claim in context.claims(state.device)]
            free = out_of_order.free_second(self._store, claims, entry.stamp, batch.readings)
        else:
            free = 0
            for state in states:
                if state.last_stamp >= free:
                    free = state.last_stamp + 1
        if 0 < free - entry.stamp <= FURTHEST_AHEAD:
            entry.stamp = free

    def _state(
        self, heard: DeviceFrame, message: Message, context: Context, batch: _Batch
    ) -> DeviceState:
        device, time = heard.device, message.received
        if heard.time and heard.time < time:
            time = heard.time
        state = context.devices.get(device)
        if state is None:
            self._strangers += not context.claims(device)
            context.devices[device] = state = DeviceState(device, time, time)
        batch.devices[device] = state
        if state.last_heard > message.received + HOUR and state.last_heard > now() + HOUR:
            # The clock was set back. Until it caught up, every repeated value would be a copy.
            state.last_heard, state.recent = time, b""
        if time < state.first_heard:
            state.first_heard = time
        if time >= state.last_heard:
            state.last_heard = time
            for reception in heard.receptions or _heard_by_source(message.source):
                batch.receptions[device, reception.gateway] = time, reception
        return state

    def _read(
        self,
        entry: JournalEntry,
        heard: DeviceFrame,
        state: DeviceState,
        context: Context,
        batch: _Batch,
    ) -> Outcome | None:
        """None for a copy."""
        message = entry.message
        digest = _digest(heard, message.customer, context)
        window = END_OF_TIME if message.redelivered else heard.window
        when = heard_at(message) if message.meta else message.received
        if digest and dedup.was_seen(state.recent, digest, when, window):
            return None
        outcome = read_for_claims(entry, heard, context)
        is_new, picked = True, outcome.picked
        is_late = heard.time is None and out_of_order.is_late(message, state)
        in_doubt = is_late and out_of_order.may_be_forgotten_copy(message, state, heard.window)
        if digest and in_doubt and picked.current:
            picked.current = out_of_order.not_yet_stored(
                self._store, picked.current, batch.readings
            )
            if not picked.current:
                return None
        if digest:
            # One that gave nothing is tried again, as a key or a meter may have come meanwhile.
            tried = digest[::-1]
            is_new = not dedup.was_seen(state.recent, tried, when, window)
            if outcome.name != "stored" and not is_new:
                return None
            mark = digest if outcome.name == "stored" else tried
            state.recent = dedup.remembered(state.recent, mark, when, heard.window)
        if is_new:
            state.messages += 1
            if heard.on_new:
                _tell_plugin(heard.device, heard.on_new)
        if heard.time is None:
            if not is_late or entry.stamp > state.last_stamp:
                state.last_stamp = entry.stamp
            if digest and self._live:
                self._order.note(picked.current, heard, message, context)
        self._keep_readings(picked, state, batch)
        # One customer's source has no say in the health of a device that only others claim.
        is_foreign = outcome.name == "unclaimed" and bool(context.claims(heard.device))
        maker = manufacturer_of(heard, state, outcome)
        if self._live and not is_foreign:
            watch(heard, state, outcome, maker, context, is_late=is_late)
        time = heard.time or message.received
        if (
            not is_foreign
            and outcome.name != "ignored"
            and (self._live or time >= state.last_heard)
        ):
            state.outcome, state.cause = outcome.name, outcome.cause
        if not self._live:
            claims = [
                c for c in context.claims(heard.device) if message.customer in (None, c.customer)
            ]
            self.findings.heard(claims, outcome, time)
        decoded = outcome.decoded
        state.manufacturer = maker
        state.medium = (decoded and decoded.medium) or heard.medium or state.medium
        state.model = (decoded and decoded.model) or state.model
        return outcome

    def _keep_readings(self, picked: MappedValues, state: DeviceState, batch: _Batch) -> None:
        for key, value in picked.current.items():
            batch.readings.setdefault(key, value)
        if picked.sightings or picked.live_at_reset:
            batch.sightings += picked.sightings
            batch.live_at_reset += picked.live_at_reset
        if picked.history or picked.closing:
            # Most telegrams repeat the same history for a month.
            history = crc32(repr((picked.history, picked.closing)).encode())
            if history != state.history:
                state.history = history
                for key, value in picked.history.items():
                    batch.readings.setdefault(key, value)
                batch.closing |= dict.fromkeys(picked.closing.items())


def _tell_plugin(device: str, on_new: Callable[[], None]) -> None:
    try:
        on_new()
    except (Exception, SystemExit) as error:
        log.warning("%s: %s", device, failure_of(error)[1])


@lru_cache(maxsize=1024)
def _heard_by_source(source: str) -> tuple[Reception]:
    """Where a message names no gateway, its transport stands for one."""
    return (Reception(source),)


def _digest(heard: DeviceFrame, customer: str | None, context: Context) -> bytes | None:
    if heard.fingerprint is None:
        return None
    if customer and any(claim.customer != customer for claim in context.claims(heard.device)):
        # One customer's source gives the others nothing, so theirs bring no copy of it.
        return dedup.digest(customer.encode() + heard.fingerprint)
    return dedup.digest(heard.fingerprint)
