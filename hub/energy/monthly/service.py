"""What a user may see of the monthly information, and what a manager may do with it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from hub.app.printing import to_pdf
from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.energy.monthly.publishing import first_day, latest_month, publish, reports_of, unpublished
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.language import Language
from hub.model.messages import now
from hub.model.monthly import MonthlyReport
from hub.model.periods import ONE_DAY, Period, local, next_month
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.printouts import Block, Facts, Heading, Printout, Sheet
from hub.model.site import Site
from hub.model.text import Text
from hub.store.occupant_notices import PORTAL


@dataclass(frozen=True, slots=True)
class MonthlySchedule:
    """How a building's monthly information stands."""

    # Its id.
    building: str
    # Each new month is published by itself.
    started: bool
    # When each month was published, the latest first.
    published: dict[str, datetime]

    def as_json(self) -> Json:
        """As `cemhub monthly status --json` prints it."""
        times = {month: time.isoformat() for month, time in self.published.items()}
        return {"building": self.building, "started": self.started, "published": times}


@dataclass(frozen=True, slots=True)
class MonthlyDelivery:
    """A report with its record of delivery."""

    # The id of its building, and its figures as they are now.
    building: str
    report: MonthlyReport
    # Each notice's channel and time: "email" as the mail server took it, "paper" as it was printed.
    notices: list[tuple[str, datetime]]
    # "waiting" or "failed", for a mail that has not left.
    mail: str | None
    # The same of the invitations to the portal. The channel "portal" is their acceptance.
    portal_notices: list[tuple[str, datetime]]

    @property
    def needs_paper(self) -> bool:
        """Whether no mail has reached them, and none is on its way."""
        return self.mail != "waiting" and all(by != "email" for by, _ in self.notices)

    def as_json(self, language: Language) -> Json:
        """As `cemhub monthly show --json` prints it."""
        notices = {
            name: [{"channel": by, "time": time.isoformat()} for by, time in getattr(self, name)]
            for name in ("notices", "portal_notices")
        }
        return (
            self.report.as_json(language) | notices | {"building": self.building, "mail": self.mail}
        )


class MonthlyService:
    """The monthly information. A `building` of None stands for all of the user's.

    A `month` is YYYY-MM. None is the last one that is due.
    """

    def __init__(self, access: Access) -> None:
        self._access, self._hub = access, access._hub.for_customer(access.customer_id)
        self._store, self._customer = self._hub.store, access._customer

    def schedules(self, building: str | None = None) -> list[MonthlySchedule]:
        """What is started and published. An occupant gets the months of their own stays."""
        buildings = self._buildings(building)
        started = self._store.monthly.schedule(self._customer)
        found = []
        for key, months in self._store.monthly.published(self._customer, buildings).items():
            if self._access.user.occupant:
                months = {month: at for month, at in months.items() if self._own_units(key, month)}
            zone = self._zone(key) if months else ZoneInfo(DEFAULT_TIMEZONE)
            published = {month: local(at, zone) for month, at in months.items()}
            found.append(MonthlySchedule(key, key in started, published))
        return found

    def start(self, building: str | None = None) -> None:
        """Publish the last month now, and from then on each month by itself."""
        month = latest_month()
        with self._store.transaction():
            for key in self._editable(building):
                self._store.monthly.start(self._customer, key, month)
        self.publish(month, building)

    def stop(self, building: str | None = None) -> None:
        """Publish no more months. The published ones stay."""
        with self._store.transaction():
            for key in self._editable(building):
                self._store.monthly.stop(self._customer, key)

    def publish(self, month: str | None, building: str | None = None) -> int:
        """Show a month to the occupants, and mail it to each once. Returns the new mails' count.

        A building whose figures cannot be worked out is named in a HubError, after the rest.
        """
        buildings, month, count = self._editable(building), _checked(month), 0
        faults = []
        for key in buildings:
            if next_month(first_day(month)) > local(now(), self._zone(key)).date():
                raise HubError(Text("that month is not over yet"), field="month")
            try:
                reports = reports_of(self._hub, key, month)
                count += len(publish(self._hub, key, month, reports, self._hub.language()))
            except HubError as error:
                faults.append(Text("{name}: {cause}", name=key, cause=error.text))
        if faults:
            raise unpublished(faults)
        return count

    def deliveries(self, month: str | None, building: str | None = None) -> list[MonthlyDelivery]:
        """A month's reports. Staff get any month's, and an occupant their own published ones."""
        month = _checked(month)
        return [one for key in self._buildings(building) for one in self._deliveries(key, month)]

    def letters(
        self, month: str | None, building: str | None = None, language: str | None = None
    ) -> bytes:
        """One PDF of a published month, for those whom no mail has reached. It is recorded."""
        month = _checked(month)
        words = self._access.language(language) if language else self._hub.language()
        published = self._store.monthly.published(self._customer, self._editable(building))
        sheets, told = [], set[str]()
        for key in (key for key, months in published.items() if month in months):
            by_occupant: dict[str, list[MonthlyReport]] = {}
            for one in self._deliveries(key, month):
                if one.needs_paper:
                    by_occupant.setdefault(one.report.occupant, []).append(one.report)
            site = self._store.sites.load_people(self._customer, [key])
            sheets += [_letter(site, key, reports) for reports in by_occupant.values()]
            told |= by_occupant.keys()
        if not sheets:
            raise HttpError(409, Text("nobody needs that month on paper, or it is not published"))
        today = local(now(), ZoneInfo(DEFAULT_TIMEZONE)).date()
        content = to_pdf(self._hub, Printout(sheets[0].title, sheets, today), words)
        with self._store.transaction():
            known = self._store.sites.buildings_of(self._customer, "occupant", told)
            self._store.occupant_notices.add(self._customer, known, month, "paper")
        return content

    def _notice_counts(self, months: list[tuple[str, str]]) -> dict[tuple[str, str, str], int]:
        """By building, month and channel, for buildings that `schedules` has given to staff."""
        return self._store.occupant_notices.counts(self._customer, months)

    def _deliveries(self, building: str, month: str) -> Iterator[MonthlyDelivery]:
        store, own = self._store, self._access.user.occupant
        reports = self._own(building, month) if own else reports_of(self._hub, building, month)
        ids = {report.occupant for report in reports} if own is None else {own}
        notices, invited = (
            store.occupant_notices.of(self._customer, ids, t) for t in (month, PORTAL)
        )
        mails = store.outbox.of_month(self._access.customer_id or "", month, ids)
        unsent = {item.occupant: None if item.state == "sent" else item.state for item in mails}
        zone = self._zone(building)
        for report in reports:
            told, of_portal = (
                [
                    (str(one.channel), local(one.time, zone))
                    for one in found.get(report.occupant, [])
                ]
                for found in (notices, invited)
            )
            yield MonthlyDelivery(building, report, told, unsent.get(report.occupant), of_portal)

    def _own(self, building: str, month: str) -> list[MonthlyReport]:
        if month not in self._store.monthly.published(self._customer, [building])[building]:
            return []
        try:
            return list(self._own_reports(building, month))
        except HubError as error:
            # The cause may name their neighbours.
            cause = Text("the figures cannot be worked out just now; tell your building's manager")
            raise HttpError(409, cause) from error

    def _own_reports(self, building: str, month: str) -> Iterator[MonthlyReport]:
        """An occupant's own, and for a resident the payer's, cut to the resident's days."""
        view, own = self._access.building(building), self._access.user.occupant or ""
        for report in reports_of(self._hub, building, month, self._own_units(building, month)):
            if report.occupant == own:
                yield report
                continue
            for stay in view.days_at(report.unit):
                if not (days := report.period.clipped(stay.first, stay.last)):
                    continue
                parts = [report]
                if days != report.period:
                    parts = reports_of(self._hub, building, month, [report.unit], days)
                row = view.occupants[own][-1]
                for part in (part for part in parts if part.occupant == report.occupant):
                    yield replace(part, occupant=own, name=row.name, email=row.email)

    def _own_units(self, building: str, month: str) -> list[str]:
        view, first = self._access.building(building), first_day(month)
        days = Period(first, next_month(first) - ONE_DAY)
        return [
            key
            for key, rows in view.places.items()
            if rows[-1].kind == "unit"
            and any(stay.clipped(days.first, days.last) for stay in view.days_at(key))
        ]

    def _buildings(self, building: str | None) -> list[str]:
        if building is not None and not self._access._sees(building):
            raise not_found("building")
        return list(self._access._building_names()) if building is None else [building]

    def _editable(self, building: str | None) -> list[str]:
        if not self._access.may_edit:
            raise forbidden(Text("make changes"))
        return self._buildings(building)

    def _zone(self, building: str) -> ZoneInfo:
        return self._store.sites.zone(self._customer, building) or ZoneInfo(DEFAULT_TIMEZONE)


def _checked(month: str | None) -> str:
    return latest_month() if month is None else f"{first_day(month):%Y-%m}"


def _letter(site: Site, building: str, reports: list[MonthlyReport]) -> Sheet:
    house, first = site.places[building][-1], reports[0]
    blocks: list[Block] = []
    for report in reports:
        blocks += [Heading(report.heading), Facts([(use.name, use.figure) for use in report.uses])]
    address = site.occupants[first.occupant][-1].address
    where = [address] if address else [first.unit_name, house.address or house.label]
    return Sheet(
        Text("Monthly information on consumption"),
        [*blocks, first.note],
        subtitle=house.label,
        sender=[house.label, *filter(None, [house.address])],
        addressee=[first.name, *where],
    )
