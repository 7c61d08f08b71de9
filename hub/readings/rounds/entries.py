"""Checking and storing the values that are typed on a sheet's lines."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal
from zoneinfo import ZoneInfo

from hub.model.changes import Author
from hub.model.errors import FieldErrors, HubError
from hub.model.json import Json
from hub.model.messages import now
from hub.model.meters import Status
from hub.model.numbers import from_millionths
from hub.model.periods import HOUR, local
from hub.model.series import Series
from hub.model.text import Text, joined
from hub.readings.corrections import refuse_impossible
from hub.readings.meter_change import millionths
from hub.readings.rounds.lines import Line
from hub.store.store import Store

# An "odd" value is stored once it is confirmed, and a "refused" one never.
EntryState = Literal["saved", "corrected", "unchanged", "odd", "refused"]

NOT_COUNTED = Text("It contradicts the meter's other readings, so no bill uses it.")


@dataclass(frozen=True, slots=True)
class MeterEntry:
    """A value that was read from a meter."""

    # Its id.
    meter: str
    # As indicated, in its unit.
    value: Decimal
    # Take it even if it is odd, or if another value is stored.
    confirmed: bool = False
    # The stored values that its sender has seen. It replaces those unasked, and never another.
    seen: Collection[Decimal] | None = None
    # The day on which it was read, if not the round's.
    day: date | None = None


@dataclass(frozen=True, slots=True)
class EntryResult:
    """What became of one entry."""

    meter: str
    state: EntryState
    # Why it is not stored, or what is wrong with it although it is.
    message: Text | None = None
    # The value that the line has now.
    stored: Decimal | None = None
    # The number of the change that stored it.
    change: int | None = None

    @property
    def is_stored(self) -> bool:
        return self.state not in ("odd", "refused")

    def as_json(self) -> Json:
        """As `--json` has it."""
        message = self.message and str(self.message)
        return {"meter": self.meter, "state": self.state, "message": message}


class EntriesRefused(FieldErrors):
    """Some values are odd or impossible, so none is stored. `results` has one for each entry."""

    def __init__(self, results: Sequence[EntryResult]) -> None:
        self.results = results
        causes = [
            (f"readings.{at}", Text("{name}: {cause}", name=one.meter, cause=one.message))
            for at, one in enumerate(results)
            if one.message and not one.is_stored
        ]
        super().__init__(joined([cause for _, cause in causes], "\n"), causes)


def enter(
    store: Store, line: Line, entry: MeterEntry, author: Author, occasion: Text, zone: ZoneInfo
) -> EntryResult:
    """Store a value, unless it is odd and not confirmed. It is safe to repeat.

    Call it in the transaction in which the line was made.
    """
    meter, stored = line.meter, line.stored
    before = stored.value if stored else None
    try:
        count = millionths(entry.value)
        status = Status.CORRECTED if stored else Status.OK
        reading, value = Series.of([(line.instant, count, status)]), from_millionths(count)
        if stored and before == value and stored.status not in (Status.VOID, Status.ESTIMATED):
            return EntryResult(meter.id, "unchanged", _warning(line, value), value)
        refuse_impossible(meter, reading, "value")
        _refuse_time(line, zone)
    except HubError as error:
        return EntryResult(meter.id, "refused", error.text, before)
    doubts = [doubt] if (doubt := line.doubt(value)) and not entry.confirmed else []
    if stored and not (entry.confirmed if entry.seen is None else before in entry.seen):
        doubts.append(Text("It would replace {value}, which is stored.", value=stored.value))
    if doubts:
        return EntryResult(meter.id, "odd", joined(doubts, " "), before)
    time = local(line.instant, zone)
    working = [Text("The reading of {time} is set to {value}.", time=time, value=value), occasion]
    span = line.instant, line.instant
    change = store.changes.record(meter.number, "correct", span, working, author, reading)
    state: EntryState = "corrected" if stored else "saved"
    return EntryResult(meter.id, state, _warning(line, value), value, change)


def _warning(line: Line, value: Decimal) -> Text | None:
    return None if line.would_count(value) else NOT_COUNTED


def _refuse_time(line: Line, zone: ZoneInfo) -> None:
    meter = line.meter
    if line.instant > now() + HOUR:
        raise HubError(Text("{time} is in the future", time=local(line.instant, zone).date()))
    ends = (meter.start, meter.initial), (meter.end, meter.final)
    if any(line.instant == instant and value is not None for instant, value in ends):
        raise HubError(Text("That is the meter's first or final value. Correct the meter itself."))
