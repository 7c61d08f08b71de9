"""Decoding the journal again, after a key, a meter or a description has been added."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from hub.ingest.context import Context
from hub.ingest.decoding import MessageDecoder
from hub.ingest.hangs import Hung, each_within
from hub.ingest.outcome import hear, read_for_claims
from hub.ingest.picking import Picked, Readings
from hub.ingest.pipeline import MESSAGES_AT_ONCE, add_or_correct
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.messages import JournalEntry
from hub.protocols import Catalogue
from hub.store.store import Store

DECODING_SECONDS = 10
MOST_HANGS_IN_A_ROW = 10

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Replayed:
    messages: int = 0
    new: int = 0
    corrected: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)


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
    decode = partial(_decode, {decoder.format: decoder for decoder in decoders}, context, device)
    author, done, hangs = Author.system_user("replay of the journal"), Replayed(), Counter[str]()
    remaining = (_afresh(old, customer) for old in entries if _belongs(old, customer))
    while batch := list(islice(remaining, MESSAGES_AT_ONCE)):
        current: Readings = {}
        closing: Readings = {}
        history: Readings = {}
        with store.transaction():
            context.refresh()
            touched = []
            for entry, picks in zip(
                batch, each_within(DECODING_SECONDS, decode, batch), strict=True
            ):
                if isinstance(picks, Hung):
                    _record_hang(entry, picks, hangs)
                    picks = []
                else:
                    hangs[entry.message.format] = 0
                for picked in picks:
                    # As in the pipeline, the first value for a time stays.
                    for key, value in picked.current.items():
                        current.setdefault(key, value)
                    closing |= picked.closing
                    history |= picked.history
                if device is None or picks:
                    done.messages += 1
                    done.outcomes[entry.outcome] += 1
                    # Another customer's message looks unclaimed from here, but is not.
                    if not customer or entry.outcome == "stored":
                        touched.append(entry)
            store.journal.update_outcomes(touched)
            new, corrected = add_or_correct(store, current | closing, author)
            done.new += new + store.readings.add_missing(history)
            done.corrected += corrected
    return done


def _belongs(entry: JournalEntry, customer: str | None) -> bool:
    return not customer or entry.message.customer in (None, customer)


def _afresh(old: JournalEntry, customer: str | None) -> JournalEntry:
    old.message.customer = customer or old.message.customer
    return JournalEntry(old.message, old.stamp, None, "ignored", None, old.number)


def _decode(
    decoders: Mapping[str, MessageDecoder],
    context: Context,
    device: str | None,
    entry: JournalEntry,
) -> list[Picked]:
    """One item for each of the message's devices that is asked for. The entry gets the outcome."""
    picks = []
    for heard in hear(entry, decoders, context):
        if device in (None, heard.device):
            outcome = read_for_claims(entry, heard, context)
            outcome.record_in(entry, heard.device)
            picks.append(outcome.picked)
    return picks


def _record_hang(entry: JournalEntry, hung: Hung, in_a_row: Counter[str]) -> None:
    name = entry.message.format
    entry.outcome, entry.cause = "decoder_failed", str(hung)
    log.warning("decoding a '%s' message failed: %s", name, hung)
    in_a_row[name] += 1
    if in_a_row[name] == MOST_HANGS_IN_A_ROW:
        raise HubError(
            f"the decoder of '{name}' hung on {MOST_HANGS_IN_A_ROW} messages in a row; mend or"
            " disable its plugin, and replay again"
        )
