"""Decoding the journal again, after a key, a meter or a description has been added."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from hub.app.timeouts import WorkTimeoutError, map_with_timeout
from hub.devices.closings import expect_closings, store_closings
from hub.devices.context import Context
from hub.devices.decoding import COPY_WINDOW, DeviceFrame, MessageDecoder
from hub.devices.field_mapping import MappedValues, Readings
from hub.devices.outcome import hear, read_for_claims
from hub.devices.pipeline import BATCH_MESSAGES
from hub.devices.repairs import kept_by_hand, repair_sighted, settle_replayed
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.messages import JournalEntry
from hub.model.series import ints
from hub.model.text import Text
from hub.protocols import Catalogue
from hub.store.blocks import DamagedBlock
from hub.store.store import Store

DECODING_SECONDS = 10
MAX_HANGS_IN_A_ROW = 10
# A transaction stores about so many values, with a meter counting as a few more.
MAX_BATCH_VALUES, METER_COST = 600, 3

# Each comes with whether its message had given readings before.
Picks = list[tuple[MappedValues, bool]]

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Replayed:
    messages: int = 0
    new: int = 0
    corrected: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)


@dataclass(slots=True)
class _Redecoded:
    """A journal's entry as it was, and as it decodes now."""

    old: JournalEntry
    entry: JournalEntry
    # Kept, because hearing a message may change a decoder's state.
    frames: list[DeviceFrame] | None = None
    picks: list[MappedValues] = field(default_factory=list)
    has_hung: bool = False


def replay(
    store: Store,
    catalogue: Catalogue,
    decoders: Iterable[MessageDecoder],
    entries: Iterable[JournalEntry],
    *,
    device: str | None = None,
    customer: str | None = None,
) -> Replayed:
    """Store the entries' readings anew. A value that now decodes differently is a correction."""
    context = Context(store, catalogue, replaying=True)
    by_format = {decoder.format: decoder for decoder in decoders}
    done, hangs, writer = Replayed(), Counter[str](), _Writer(store, catalogue)
    remaining = (old for old in entries if _belongs(old, customer))
    while olds := list(islice(remaining, BATCH_MESSAGES)):
        batch = [_Redecoded(old, _afresh(old, customer)) for old in olds]
        decode = partial(_decode_all, batch, by_format, context, device, hangs)
        _store_batch(store, decode, partial(writer.write, done=done))
        counted = [one for one in batch if device is None or one.picks]
        done.messages += len(counted)
        done.outcomes.update(one.entry.outcome for one in counted)
        # Another customer's message looks unclaimed from here, but is not.
        touched = [one for one in counted if not customer or one.entry.outcome == "stored"]
        if touched:
            with store.short_transaction():
                _record_outcomes(store, [(one.old, one.entry) for one in touched])
    settle_replayed(store, writer.spans)
    return done


def _store_batch(
    store: Store, decode: Callable[[], dict[int, Picks]], write: Callable[[Picks], None]
) -> None:
    """Decode without the write lock, and store the values of a few meters to a transaction."""
    revision = store.sites.revision()
    waiting, written = decode(), set[int]()
    while waiting:
        with store.short_transaction():
            if store.sites.revision() != revision:
                # A meter's unit or device may have changed.
                waiting = {meter: own for meter, own in decode().items() if meter not in written}
            picks: Picks = []
            values = 0
            while waiting and values < MAX_BATCH_VALUES:
                written.add(meter := next(iter(waiting)))
                picks += (own := waiting.pop(meter))
                values += len({key for one, _ in own for key in (*one.current, *one.history)})
                values += METER_COST
            write(picks)
            revision = store.sites.revision()


def _decode_all(
    batch: list[_Redecoded],
    decoders: Mapping[str, MessageDecoder],
    context: Context,
    device: str | None,
    hangs: Counter[str],
) -> dict[int, Picks]:
    """What the messages give, by meter."""
    context.refresh()
    batch = [one for one in batch if not one.has_hung]
    results = map_with_timeout(DECODING_SECONDS, partial(_decode, decoders, context, device), batch)
    by_meter: dict[int, Picks] = {}
    for one, picks in zip(batch, results, strict=True):
        if isinstance(picks, WorkTimeoutError):
            one.picks, one.has_hung = [], True
            _record_hang(one.entry, picks, hangs)
            continue
        one.picks, hangs[one.entry.message.format] = picks, 0
        for picked in picks:
            for meter, own in _by_meter(picked).items():
                by_meter.setdefault(meter, []).append((own, one.old.outcome == "stored"))
    return by_meter


def _by_meter(picked: MappedValues) -> dict[int, MappedValues]:
    meters = {meter for meter, _ in (*picked.current, *picked.history, *picked.closing)}
    meters |= {sighting.binding.meter for sighting in picked.sightings}
    if len(meters) < 2:
        return dict.fromkeys(meters, picked)

    def own(readings: Readings, meter: int) -> Readings:
        return {key: value for key, value in readings.items() if key[0] == meter}

    return {
        meter: replace(
            picked,
            current=own(picked.current, meter),
            history=own(picked.history, meter),
            closing=own(picked.closing, meter),
            live_at_reset=tuple(key for key in picked.live_at_reset if key[0] == meter),
            sightings=tuple(one for one in picked.sightings if one.binding.meter == meter),
        )
        for meter in sorted(meters)
    }


class _Writer:
    """Stores what a replay picks, batch by batch."""

    def __init__(self, store: Store, catalogue: Catalogue) -> None:
        self._store, self._catalogue = store, catalogue
        self._author = Author.system_user("replay of the journal")
        self._closed: set[tuple[int, int]] = set()
        # The meters whose messages now decode differently, so that their history is wrong too.
        self._changed: set[int] = set()
        # By meter, the times of its first and last present value.
        self.spans: dict[int, tuple[int, int]] = {}

    def write(self, picks: Picks, done: Replayed) -> None:
        store = self._store
        repair_sighted(
            store, self._catalogue, [sighting for one, _ in picks for sighting in one.sightings]
        )
        current: Readings = {}
        history: Readings = {}
        closing: dict[tuple[tuple[int, int], int], None] = {}
        redecoded = set()
        for picked, was_stored in picks:
            # As in the pipeline, the first value for a time stays.
            for into, readings in ((current, picked.current), (history, picked.history)):
                for key, value in readings.items():
                    into.setdefault(key, value)
            closing |= dict.fromkeys(picked.closing.items())
            if was_stored:
                redecoded |= picked.closing.keys() - self._closed
            self._closed |= picked.closing.keys()
        live = {
            key: current.pop(key) for one, _ in picks for key in one.live_at_reset if key in current
        }
        expect_closings(store, live)
        new, corrected, _ = store_closings(store, closing, redecoded)
        done.new, done.corrected = done.new + new, done.corrected + corrected
        for meter, time in current:
            first, last = self.spans.get(meter, (time, time))
            self.spans[meter] = min(first, time), max(last, time)
        self._add_or_correct(current, done)
        stale = {k: v for k, v in history.items() if k[0] in self._changed and k not in current}
        self._add_or_correct(stale, done)
        done.new += store.readings.add_missing(history | live)

    def _add_or_correct(self, readings: Readings, done: Replayed) -> None:
        by_meter: dict[int, list[tuple[int, int]]] = {}
        kept = kept_by_hand(self._store, {meter for meter, _ in readings})
        for (meter, time), value in sorted(readings.items()):
            if (meter, time) not in kept:
                by_meter.setdefault(meter, []).append((time, value))
        for meter, rows in by_meter.items():
            times, values = zip(*rows, strict=True)
            try:
                added = self._store.readings.add(meter, ints(times), ints(values), self._author)
            except DamagedBlock:
                # Nothing there can be corrected, and other meters' readings must not wait for it.
                done.new += self._store.readings.add_missing({(meter, t): v for t, v in rows})
                continue
            done.new, done.corrected = done.new + added.new, done.corrected + len(added.replaced)
            if len(added.replaced):
                self._changed.add(meter)


def _record_outcomes(store: Store, touched: list[tuple[JournalEntry, JournalEntry]]) -> None:
    """In the journal and with the devices. Each pair is an entry as it was and as it is."""
    store.journal.update_outcomes(
        new
        for old, new in touched
        if (new.outcome, new.cause, new.device) != (old.outcome, old.cause, old.device)
    )
    newest = {e.device: e for _, e in touched if e.device and e.outcome != "ignored"}
    for device, entry in newest.items():
        heard_by = entry.message.received + COPY_WINDOW
        store.devices.set_outcome(device, entry.outcome, entry.cause, heard_by)
    # A radio module whose messages turn out to be its meter's.
    before = {old.device for old, entry in touched if old.outcome == "unclaimed" and entry.device}
    for gone in filter(None, before - {entry.device for _, entry in touched}):
        store.devices.forget(gone)


def _belongs(entry: JournalEntry, customer: str | None) -> bool:
    return not customer or entry.message.customer in (None, customer)


def _afresh(old: JournalEntry, customer: str | None) -> JournalEntry:
    old.message.customer = customer or old.message.customer
    return JournalEntry(old.message, old.stamp, None, "ignored", None, old.number)


def _decode(
    decoders: Mapping[str, MessageDecoder],
    context: Context,
    device: str | None,
    message: _Redecoded,
) -> list[MappedValues]:
    """One item for each of the message's devices that is asked for. The entry gets the outcome."""
    picks, entry = [], message.entry
    if message.frames is None:
        message.frames = hear(entry, decoders, context)
    elif message.frames:
        entry.outcome, entry.cause, entry.device = "ignored", None, None
    for heard in message.frames:
        if device in (None, heard.device):
            outcome = read_for_claims(entry, heard, context)
            outcome.record_in(entry, heard.device)
            picks.append(outcome.picked)
    return picks


def _record_hang(entry: JournalEntry, hung: WorkTimeoutError, in_a_row: Counter[str]) -> None:
    name = entry.message.format
    entry.outcome, entry.cause = "decoder_failed", str(hung)
    log.warning("decoding a '%s' message failed: %s", name, hung)
    in_a_row[name] += 1
    if in_a_row[name] == MAX_HANGS_IN_A_ROW:
        raise HubError(
            Text(
                "the decoder of '{name}' hung on {most} messages in a row; mend or disable"
                " its plugin, and replay again",
                name=name,
                most=MAX_HANGS_IN_A_ROW,
            )
        )
