"""What a user can do with rounds, handovers and occupants' readings, and who may."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from hub.app.printing import to_pdf
from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import forbidden
from hub.model.errors import HubError
from hub.model.printouts import Printout
from hub.model.text import Text
from hub.readings.dial import is_own_time
from hub.readings.meter_change import MAX_REASON_LENGTH
from hub.readings.progress import reading_progress
from hub.readings.rounds import dial_readings, printouts
from hub.readings.rounds.dial_readings import Unanswered, WaitingReading
from hub.readings.rounds.entries import EntriesRefused, EntryResult, MeterEntry, enter
from hub.readings.rounds.handover import HandoverRecord, Move, handover, moves
from hub.readings.rounds.lines import Line
from hub.readings.rounds.round import ReadingSheet, counters_on, round_row, round_sheet
from hub.readings.rounds.sheet_file import SheetFile
from hub.store.dial_readings import DialReading
from hub.web.ui.parsing import FIRST_YEAR, LAST_YEAR

MAX_ENTRIES = 5000
# Each stands alone, so a long list need not hold the write lock throughout.
MAX_BATCH_DECISIONS = 50


class RoundService:
    """Reading meters by hand. All staff may look, and those who may edit may enter values."""

    def __init__(self, access: Access) -> None:
        self._access, self._store = access, access._hub.store

    def sheet(self, building: str, day: date, *, every_meter: bool = False) -> ReadingSheet:
        """A building's meters in walking order: those to read by hand, or every counter."""
        view = self._whole(self._access.building(building), day)
        with self._store.snapshot():
            return round_sheet(self._store, view._source, building, day, every_meter=every_meter)

    def sheet_pdf(
        self, buildings: Sequence[str], day: date, language: str, *, every_meter: bool = False
    ) -> bytes:
        """The buildings' sheets to print, in one file. Those with nothing to read are left out."""
        sheets = [self.sheet(building, day, every_meter=every_meter) for building in buildings]
        return self._pdf(printouts.reading_sheets(sheets, day), language)

    def enter(
        self, building: str, day: date, entries: Sequence[MeterEntry], *, partly: bool = False
    ) -> list[EntryResult]:
        """Store a round's values. It is safe to repeat.

        If one is impossible, or odd and not confirmed, none is stored. With `partly` the rest are.
        """
        with self._editing():
            view = self._whole(self._access.building(building), day)
            days = {self._checked(entry.day or day) for entry in entries}
            site = view._source.site
            meters = {(m.id, one): m for one in days for m in counters_on(site, building, one)}

            def line(entry: MeterEntry) -> Line | None:
                meter = meters.get((entry.meter, own := entry.day or day))
                return round_row(self._store, view._source, meter, own).line if meter else None

            return self._enter(view, entries, line, Text("It was read in a round."), partly)

    def enter_file(
        self, building: str, day: date, name: str, content: bytes, *, confirmed: bool = False
    ) -> list[EntryResult]:
        """As `enter`, from the sheet's CSV file. `day` is for rows that have none."""
        hub = self._access._editing(building)
        languages = {code: hub.language(code) for code in hub.languages()}
        meters = self._access.building(building).meters
        file = SheetFile(name, content, languages, meters, confirmed=confirmed)
        with file.refusals_by_line():
            return self.enter(building, day, file.entries)

    def moves(self, building: str, since: date) -> list[Move]:
        """A building's moves from a day on, the latest first, and whether they were read."""
        site = self._whole(self._access.building(building))._source.site
        return moves(self._store, site, building, since)

    def handover(self, unit: str, day: date) -> HandoverRecord:
        """A unit's counters at a move. `day` is the newcomer's first, or the first empty one."""
        view = self._whole(self._access.holding("place", unit), day)
        with self._store.snapshot():
            return handover(self._store, view._source, unit, day)

    def handover_pdf(self, unit: str, day: date, language: str) -> bytes:
        """The record to sign. Values that are not entered yet are left blank."""
        return self._pdf(printouts.handover_record(self.handover(unit, day)), language)

    def enter_handover(
        self, unit: str, day: date, entries: Sequence[MeterEntry], *, partly: bool = False
    ) -> list[EntryResult]:
        """Store the readings by which bills divide the use at a move, as `enter` does."""
        with self._editing():
            lines = {row.line.meter.id: row.line for row in self.handover(unit, day).sheet.rows}
            view, occasion = self._access.holding("place", unit), Text("It was read at a handover.")
            return self._enter(view, entries, lambda one: lines.get(one.meter), occasion, partly)

    def waiting(self, building: str | None = None) -> list[DialReading]:
        """Occupants' readings that are not decided, in one building or in all, oldest first."""
        if self._access.user.role == "occupant":
            raise forbidden(Text("see reading rounds"))
        if building is not None:
            self._access.building(building)
        own = {building} if building else set(self._access.buildings())
        found = self._store.dial_readings.waiting(self._access._customer)
        return [one for one in found if one.building in own]

    def described(self, sent: DialReading) -> WaitingReading:
        """One of `waiting`, with the meter's last value and what is odd about it."""
        view = self._whole(self._access.building(sent.building))
        return dial_readings.described(view._source, sent)

    def accept(
        self, numbers: Collection[int], confirmed: Collection[int] = ()
    ) -> dict[int, EntryResult]:
        """Make readings of those that wait. An odd one goes on waiting unless it is `confirmed`.

        The result leaves out those that are decided already.
        """
        author = self._access.author("")
        self._access._editing()
        asked = [sent.number for sent in self._chosen({*numbers, *confirmed})]
        results = {}
        for start in range(0, len(asked), MAX_BATCH_DECISIONS):
            with self._editing():
                for sent in self._chosen({*asked[start : start + MAX_BATCH_DECISIONS]}):
                    results[sent.number] = dial_readings.accept(
                        self._store, self.described(sent), author, sent.number in confirmed
                    )
            self._store.give_way()
        return results

    def reject(self, numbers: Collection[int], note: str = "") -> list[int]:
        """Reject those that wait, with a word that their occupants see. Returns their numbers."""
        if len(note) > MAX_REASON_LENGTH:
            cause = Text("a name or a reason has at most {most} characters", most=MAX_REASON_LENGTH)
            raise HubError(cause, field="note")
        with self._editing():
            chosen = self._chosen(numbers)
            for sent in chosen:
                site = self._access.building(sent.building)._source.site
                dial_readings.reject(self._store, site, sent, self._access.author(note))
        return [sent.number for sent in chosen]

    def unanswered(self, day: date, building: str | None = None) -> list[Unanswered]:
        """The units whose water meters have no reading within 15 days of a day, nor one sent."""
        waiting, access = self.waiting(building), self._access
        buildings = [building] if building else list(access._building_names())
        progress = reading_progress(self._store, access._customer, buildings, self._checked(day))
        return [
            unit
            for key, own in progress.items()
            if own.unread
            for unit in dial_readings.unanswered(
                access.building(key)._source.site,
                [replace(meter, key=None) for meter in own.unread],
                [one for one in waiting if one.building == key],
                day,
            )
        ]

    def own_readings(self) -> list[tuple[DialReading, BuildingView]]:
        """What the calling occupant has sent, newest first."""
        access, found = self._access, []
        if access.user.occupant is None:
            return []
        own = self._store.dial_readings.of_occupant(access._customer, access.user.occupant)
        buildings = access.buildings()
        for sent in reversed(own):
            view = access.building(sent.building) if sent.building in buildings else None
            # Their dates may have been corrected since.
            if view and sent.meter in view.meters and is_own_time(view, sent.meter, sent.time):
                found.append((sent, view))
        return found

    def _chosen(self, numbers: Collection[int]) -> list[DialReading]:
        chosen = [sent for sent in self.waiting() if sent.number in numbers]
        return sorted(chosen, key=lambda sent: sent.building)

    def _enter(
        self,
        view: BuildingView,
        entries: Sequence[MeterEntry],
        line_of: Callable[[MeterEntry], Line | None],
        occasion: Text,
        partly: bool,
    ) -> list[EntryResult]:
        if len(entries) > MAX_ENTRIES:
            raise HubError(Text("enter at most {count} values at once", count=MAX_ENTRIES))
        results, seen, author = [], set(), self._access.author("")
        for entry in entries:
            if entry.meter in seen:
                result = EntryResult(entry.meter, "refused", Text("The meter is listed twice."))
            elif line := line_of(entry):
                result = enter(self._store, line, entry, author, occasion, view.zone)
            else:
                cause = Text("No such counter is in service here on that day.")
                result = EntryResult(entry.meter, "refused", cause)
            results.append(result)
            seen.add(entry.meter)
        if not partly and not all(result.is_stored for result in results):
            raise EntriesRefused(results)
        return results

    def _whole(self, view: BuildingView, day: date | None = None) -> BuildingView:
        if not view.is_whole:
            raise forbidden(Text("see reading rounds"))
        if day:
            self._checked(day)
        return view

    @staticmethod
    def _checked(day: date) -> date:
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise HubError(Text("{day} is not between 1971 and 2198", day=day), field="day")
        return day

    def _pdf(self, printout: Printout, language: str) -> bytes:
        return to_pdf(self._access._hub, printout, self._access.language(language))

    @contextmanager
    def _editing(self) -> Iterator[None]:
        with self._access._editing().transaction(), self._access._changing():
            yield
