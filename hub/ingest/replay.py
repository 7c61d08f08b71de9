"""Decoding the journal again, after a key, a meter or a description has been added."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from hub.ingest.context import Context
from hub.ingest.decoding import MessageDecoder
from hub.ingest.outcome import hear, read_for_claims
from hub.ingest.picking import Readings
from hub.ingest.pipeline import add_or_correct
from hub.model.changes import Author
from hub.model.messages import JournalEntry
from hub.protocols import Catalogue
from hub.store.store import Store

MESSAGES_AT_ONCE = 2000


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
    """It is safe to repeat. A value that now decodes differently is a correction."""
    by_format = {decoder.format: decoder for decoder in decoders}
    context = Context(store, catalogue, replaying=True)
    author, done = Author.system_user("replay of the journal"), Replayed()
    remaining = iter(entries)
    while batch := list(islice(remaining, MESSAGES_AT_ONCE)):
        current: Readings = {}
        history: Readings = {}
        with store.transaction():
            context.refresh()
            touched = []
            for old in batch:
                if customer and old.message.customer not in (None, customer):
                    continue
                old.message.customer = customer or old.message.customer
                entry = JournalEntry(old.message, old.stamp, None, "ignored", None, old.number)
                heards = [h for h in hear(entry, by_format, context) if device in (None, h.device)]
                for heard in heards:
                    outcome = read_for_claims(entry, heard, context)
                    outcome.record_in(entry, heard.device)
                    current |= outcome.picked.current | outcome.picked.closing
                    history |= outcome.picked.history
                if heards or device is None:
                    done.messages += 1
                    done.outcomes[entry.outcome] += 1
                    # Another customer's message looks unclaimed from here, but is not.
                    touched += [entry] if not customer or entry.outcome == "stored" else []
            store.journal.update_outcomes(touched)
            new, corrected = add_or_correct(store, current, author)
            done.new += new + store.readings.add_missing(history)
            done.corrected += corrected
    return done
