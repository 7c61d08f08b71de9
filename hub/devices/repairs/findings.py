"""What the hub has repaired and what it still doubts, for `check` and for bills."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from hub.devices.closings import stored_at
from hub.model.periods import END_OF_TIME
from hub.model.text import Finding, Text
from hub.store.meter_notes import PENDING, REPAIRED, MeterNote
from hub.store.store import Store

_GRAVE = ("repair-due", "repair-waiting", "repair-incomplete")
_TITLES = {
    **dict.fromkeys(PENDING, Text("Meters that version 0.1.0 may have misread")),
    "repair-approximate": Text("Readings that are not known exactly"),
    "repair-incomplete": Text("Readings that could not be repaired"),
    "closing-missing": Text("Missing closing values"),
    "closing-conflict": Text("Two closing values"),
}


@dataclass(frozen=True, slots=True)
class RepairNote:
    finding: Finding
    first: int
    last: int
    made_at: int
    # Whether it has been put right, by the hub or by a person.
    is_settled: bool

    def bears_on(self, start: int, end: int) -> bool:
        """Whether a period's use rests on it. A value at a period's start closes the one before."""
        return self.first <= end and self.last > start


def noted(store: Store, meters: Mapping[int, str]) -> Iterator[RepairNote]:
    """For meters' ids by their numbers."""
    for note in store.notes.of_meters(meters):
        meter_id, text = meters[note.meter], note.text
        if note.code == "repair-due":
            text = Text(
                "Meter {meter} has readings from version 0.1.0 that have not been looked at yet."
                " Run `cemhub check`.",
                meter=meter_id,
            )
        if text:
            grave = note.code in _GRAVE and not note.detail.get("harmless")
            finding = Finding(note.code, meter_id, text, grave, title=_TITLES.get(note.code))
            span = (0, END_OF_TIME) if note.code in PENDING else (note.first, note.last)
            yield RepairNote(finding, *span, note.made_at, _is_settled(store, note))


def _is_settled(store: Store, note: MeterNote) -> bool:
    if note.code == "closing-missing":
        return stored_at(store, note.meter, note.first) is not None
    if note.code in ("closing-conflict", "repair-incomplete"):
        return note.answered and note.last != END_OF_TIME
    return note.code in REPAIRED
