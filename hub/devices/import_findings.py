"""What an import of past messages has to tell its user, since it raises no alarm."""

from collections.abc import Iterable, Iterator, Sequence

from hub.devices.no_reading import cause_of_no_reading
from hub.devices.outcome import Outcome
from hub.model.bindings import Claim
from hub.model.text import Finding, Text
from hub.store.meter_notes import MeterNote


class ImportFindings:
    def __init__(self) -> None:
        self._served: set[int] = set()
        self._unserved: dict[int, Finding] = {}
        self._others: dict[object, Finding] = {}

    def heard(self, claims: Sequence[Claim], outcome: Outcome, time: int) -> None:
        picked = outcome.picked
        self._served.update(key[0] for key in (*picked.current, *picked.history, *picked.closing))
        for binding in (binding for claim in claims for binding in claim.bindings):
            if binding.meter not in self._served and binding.start <= time <= binding.end:
                text = Text(
                    "Meter {meter} is heard but gives no reading. {cause}",
                    meter=binding.meter_id,
                    cause=cause_of_no_reading(outcome.name, outcome.cause),
                )
                self._unserved[binding.meter] = Finding("no-reading", binding.meter_id, text)
        for meter_id, clock in picked.wrong_clocks:
            text = Text(
                "The clock of meter {meter} is wrong: it tells of {day}. Its values for earlier"
                " dates are left out.",
                meter=meter_id,
                day=clock,
            )
            self._others[meter_id] = Finding("wrong-clock", meter_id, text)

    def noted(self, notes: Iterable[MeterNote]) -> None:
        for note in notes:
            if note.text:
                subject = str(dict(note.text.facts)["meter"])
                self._others[note.text] = Finding(note.code, subject, note.text)

    def __iter__(self) -> Iterator[Finding]:
        yield from (one for meter, one in self._unserved.items() if meter not in self._served)
        yield from self._others.values()
