"""A manager's work on both houses, left half done so that each page of the portal shows some."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from hub.accounts.invitations import InvitationService
from hub.auth.access import Access
from hub.billing.advances.service import AdvanceService
from hub.billing.objections.service import ObjectionService
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.billing.season.service import SeasonService
from hub.billing.service import RunService, WorkingPlan
from hub.demo import hand_read_house as hand_read
from hub.demo import house
from hub.demo.hand_read_files import PLAN
from hub.demo.simulation import ZONE, today
from hub.energy.monthly.service import MonthlyService
from hub.facade import Hub
from hub.model.accounts import User
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import ONE_DAY, Period
from hub.readings.progress import reading_progress
from hub.readings.rounds.entries import MeterEntry
from hub.readings.rounds.service import RoundService
from hub.readings.service import ReadingService

# The reader has done the floors up to this one.
LAST_FLOOR_READ = 2
# Owners who send their own cold water, and what they type for one cubic metre.
SELF_READERS = {"VN4": 1, "VN6": 10}
# The radio house's flat whose dial is ahead of its radio, and by how much.
DISAGREEING, DISAGREEMENT = 9, Decimal("2.4")
OBJECTION = "Za vytápění platím víc než sousedé. Prosím o vysvětlení, jak jste k částce došli."


class WorkInProgress:
    """Each step leaves alone what an earlier start, or a visitor, has done."""

    def __init__(self, hub: Hub, letters: Path, language: str | None) -> None:
        self._hub, self._letters, self._language = hub, letters, language
        self._today = today()
        self._access = self._access_of(User("demo-manager", "operator"))

    def stage(self) -> Iterator[HubError]:
        """Take every step. Yields the refusals, which a visitor's changes may cause."""
        steps: list[Callable[[], None]] = [
            self._read_rounds,
            self._send_dial_readings,
            self._prescribe_advances,
            self._draft,
            self._deliver,
            self._invite,
            self._start_monthly_information,
        ]
        for step in steps:
            try:
                step()
            except HubError as error:
                yield error
            self._access = self._access.afresh()

    def _access_of(self, user: User) -> Access:
        return Access(self._hub, user, "write", customer=self._hub.customer_id)

    def _unread(self, day: date) -> list[hand_read.Dial]:
        hub, building = self._hub, hand_read.BUILDING
        progress = reading_progress(hub.store, hub.customer, [building], day)[building]
        unread = {meter.id for meter in progress.unread}
        return [dial for dial in hand_read.dials_on(day) if dial.id in unread]

    def _read_rounds(self) -> None:
        """Those since the billed year. The last one and today's are half done."""
        upstairs = {unit.id for unit in hand_read.UNITS if unit.floor > LAST_FLOOR_READ}
        days = [date(year, 12, 31) for year in range(house.YEAR + 1, self._today.year)]
        days.append(self._today)
        for day in days:
            skipped = upstairs if day in days[-2:] else ()
            dials = [dial for dial in self._unread(day) if dial.place not in skipped]
            entries = [MeterEntry(dial.id, dial.value(day)) for dial in dials]
            RoundService(self._access.afresh()).enter(hand_read.BUILDING, day, entries, partly=True)

    def _send_dial_readings(self) -> None:
        if RoundService(self._access).waiting():
            return
        units = {person.unit.id: person.id for person in hand_read.PEOPLE if person.pays}
        for dial in self._unread(self._today):
            if dial.medium == "cold_water" and (owner := units.get(dial.place)) in SELF_READERS:
                self._send(owner, dial.id, dial.value(self._today) * SELF_READERS[owner])
        flat = house.flats()[DISAGREEING - 1]
        meter = self._hub.site().meter(flat.water_meter("cold_water"))
        remote = self._hub.store.readings.series(meter.number).reading(-1).value
        self._send(flat.tenancies[-1].id, meter.id, remote + DISAGREEMENT)

    def _send(self, occupant: str, meter_id: str, value: Decimal) -> None:
        user = User(f"demo-{occupant}", "occupant", self._access.customer_id, occupant=occupant)
        at = datetime.fromtimestamp(now(), ZONE)
        ReadingService(self._access_of(user)).dial(meter_id, at, value, "Samoodečet")

    def _prescribe_advances(self) -> None:
        """For the years since the billed one. They are paid up to last month."""
        advances, building = AdvanceService(self._access), hand_read.BUILDING
        amounts = {p.id: p.monthly_advances for p in hand_read.PEOPLE if p.pays and not p.last}
        for year in range(house.YEAR + 1, self._today.year + 1):
            months = Period(date(year, 1, 1), date(year, 12, 31))
            if not any(payer.advances for payer in advances.by_payer(building, months)):
                advances.set_monthly(building, months, amounts)
                if past := months.clipped(months.first, self._today.replace(day=1) - ONE_DAY):
                    advances.pay_as_prescribed(building, past)

    def _draft(self) -> None:
        """The hand-read house is left for the visitor to issue."""
        if not list_runs(self._hub, hand_read.BUILDING):
            WorkingPlan(self._access, hand_read.BUILDING).keep(PLAN)
            RunService(self._access).draft(PLAN, self._language)

    def _deliver(self) -> None:
        """The radio house's statements were posted. One came back, and one payer objects."""
        season, objections = SeasonService(self._access), ObjectionService(self._access)
        run = next(run for run in list_runs(self._hub, house.BUILDING) if not run.is_draft)
        if run.superseded or any(one.way for one in season.deliveries(run.number)):
            return
        first = min(run_bill(self._hub, run.number).issued_on, self._today)
        posted, answered = (max(first, self._today - timedelta(days)) for days in (12, 2))
        flats = house.flats()
        moved_out, objector = (flats[n - 1].tenancies[0].id for n in (house.MOVED, house.REFUSED))
        with self._hub.transaction():
            season.record(run.number, run.scope.payers, "post", posted)
            season.record(run.number, [moved_out], "returned", answered)
            objections.add(run.number, objector, OBJECTION, received=answered)

    def _invite(self) -> None:
        invitations = InvitationService(self._access)
        states = {one.state for one in invitations.all(hand_read.BUILDING) if not one.has_left}
        if "invited" not in states and states != {"joined"}:
            letters = invitations.letters(
                hand_read.BUILDING, roles=("payer", "owner", "resident"), language=self._language
            )
            # Their codes open the portal.
            self._letters.touch(0o600)
            self._letters.write_bytes(letters)

    def _start_monthly_information(self) -> None:
        monthly = MonthlyService(self._access)
        if not monthly.schedules(house.BUILDING)[0].published:
            monthly.start(house.BUILDING)
