"""The days that follow from a statement's delivery, under the terms that a plugin gives."""

from dataclasses import dataclass
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from hub.app.data_folder import DataFolder
from hub.billing.statements.settlement_terms import months_after
from hub.model.deliveries import DeliveryRecord, LegalTerms, ObjectionKind
from hub.model.messages import now
from hub.model.periods import ONE_DAY, Period, local
from hub.model.places import DEFAULT_TIMEZONE


@dataclass(frozen=True, slots=True)
class Deadlines:
    """Those of one building and billing period. Without legal terms each is None.

    Only a payer's term moves on to a working day, so that neither side is thought late too soon
    or warned too late.
    """

    terms: LegalTerms | None
    period: Period
    zone: ZoneInfo

    @property
    def today(self) -> date:
        return local(now(), self.zone).date()

    @property
    def deliver_by(self) -> date | None:
        return months_after(self.period.last, self.terms.delivery_months) if self.terms else None

    def delivered(self, record: DeliveryRecord | None) -> date | None:
        """The day on which a statement counts as delivered."""
        if record is None or record.way == "returned":
            return None
        if (day := record.day) is None:
            return local(record.mailed_at or 0, self.zone).date()
        for _ in range(self.terms.postal_days if self.terms and record.way == "post" else 0):
            day = self._working_day_from(day + ONE_DAY)
        return day

    def settle_by(self, delivered: date) -> date | None:
        return months_after(delivered, self.terms.settlement_months) if self.terms else None

    def raise_by(self, kind: ObjectionKind, delivered: date | None) -> date | None:
        """The payer's last day. For an objection, `delivered` may be the day of the documents."""
        if last := self._documents_until(kind):
            return self._working_day_from(last)
        if not (self.terms and delivered):
            return None
        return self._working_day_from(delivered + timedelta(self.terms.objection_days))

    def answer_by(self, kind: ObjectionKind, received: date) -> date | None:
        if (last := self._documents_until(kind)) and received <= last:
            return last
        return received + timedelta(self.terms.answer_days) if self.terms else None

    def _documents_until(self, kind: ObjectionKind) -> date | None:
        if kind == "documents" and self.terms and self.terms.documents_months:
            return months_after(self.period.last, self.terms.documents_months)
        return None

    def _working_day_from(self, day: date) -> date:
        while self.terms and not self.terms.is_working_day(day):
            day += ONE_DAY
        return day


class Calendar:
    """The source of `Deadlines`, for one call."""

    def __init__(self, hub: DataFolder, *, every_building: bool = False) -> None:
        self._hub, self._customer = hub, hub.customer
        self._terms: list[LegalTerms] = hub.plugins.collect("register_legal_terms")
        rows = hub.store.sites.building_rows(self._customer) if every_building else []
        self._zones = {row.id: ZoneInfo(row.timezone or DEFAULT_TIMEZONE) for row in rows}

    def of(self, building: str, period: Period) -> Deadlines:
        if building not in self._zones:
            zone = self._hub.store.sites.zone(self._customer, building)
            self._zones[building] = zone or ZoneInfo(DEFAULT_TIMEZONE)
        begun = (terms for terms in self._terms if terms.since <= period.first)
        terms = max(begun, key=lambda one: one.since, default=None)
        return Deadlines(terms, period, self._zones[building])
