"""When each payer got their statement, and the terms that run from it. Nothing checks rights."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from hub.app.data_folder import DataFolder
from hub.billing.delivery.deadlines import Calendar, Deadlines
from hub.billing.delivery.mailing import check_payers, issued_run, recipients
from hub.billing.runs.lifecycle import run_bill
from hub.model.deliveries import DeliveryRecord, DeliveryWay, Objection
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.periods import local
from hub.model.runs import Run
from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class PayerDelivery:
    """One payer's statement of an issued run."""

    payer: str
    way: DeliveryWay | None
    # When it was mailed, posted, handed over or returned.
    day: date | None
    delivered: date | None
    # The plan's due date, or else the law's.
    due: date | None
    object_by: date | None

    def as_json(self) -> Json:
        """As `cemhub delivery show --json` has it."""
        return {name: getattr(self, name) for name in self.__slots__}


def deliveries(hub: DataFolder, run: Run) -> dict[str, PayerDelivery]:
    """By payer."""
    deadlines = Calendar(hub).of(run.scope.building, run.scope.period)
    records, due = hub.store.deliveries.of(run.number), run_bill(hub, run.number).due
    objections = hub.store.objections.of(hub.customer, run.number)

    def of(payer: str) -> PayerDelivery:
        record = records.get(payer)
        delivered = deadlines.delivered(record)
        return PayerDelivery(
            payer,
            record.way if record else None,
            (record.day or delivered) if record else None,
            delivered,
            due or (delivered and deadlines.settle_by(delivered)),
            object_by(deadlines, record, (one for one in objections if one.payer == payer)),
        )

    return {payer: of(payer) for payer in run.scope.payers}


def object_by(
    deadlines: Deadlines, record: DeliveryRecord | None, own: Iterable[Objection]
) -> date | None:
    """A payer's last day to object. Documents that they asked for in time start the term anew."""
    if (start := deadlines.delivered(record)) is None:
        return None
    ask_by = deadlines.raise_by("documents", start) or date.max
    shown = [one.answered for one in own if one.kind == "documents" and one.received <= ask_by]
    if None in shown:
        return None
    return deadlines.raise_by("objection", max([start, *filter(None, shown)]))


def record_delivery(
    hub: DataFolder,
    number: int,
    payers: Collection[str] | None,
    way: DeliveryWay,
    day: date,
    author: str,
) -> list[str]:
    """Record it in place of what was known. Returns the payers.

    Without `payers`, it is for those who were waiting for paper on that day.
    """
    with hub.transaction():
        run = issued_run(hub, number)
        check_payers(run, payers or ())
        check_day(hub, run, day, "day")
        if payers is None:
            if way == "returned":
                raise HubError(Text("name the payers whose statements came back"), field="payers")
            payers = _on_paper_by(hub, run, day)
        hub.store.deliveries.record(hub.customer, number, payers, way, day, author)
    return [payer for payer in run.scope.payers if payer in payers]


def _on_paper_by(hub: DataFolder, run: Run, day: date) -> list[str]:
    """A mail that failed later, or a letter that came back later, was not in that day's batch."""
    zone = Calendar(hub).of(run.scope.building, run.scope.period).zone
    return [
        payer
        for payer, own in recipients(hub, run).items()
        if own.needs_paper
        if not (own.record and own.record.day and own.record.day > day)
        if not ((mail := own.latest("failed")) and local(mail.tried or 0, zone).date() > day)
    ]


def forget_delivery(hub: DataFolder, number: int, payers: Collection[str]) -> None:
    """Take back what was recorded by hand. Mail that the hub has sent counts again."""
    with hub.transaction():
        run, store = issued_run(hub, number), hub.store.deliveries
        check_payers(run, payers)
        by_hand = {payer for payer, one in store.of(number).items() if one.day and payer in payers}
        store.forget(number, by_hand)
        for item in hub.store.outbox.of_run(hub.chosen_customer() or "", number):
            if item.occupant in by_hand:
                store.note_sent(item)


def check_day(hub: DataFolder, run: Run, day: date, field: str) -> None:
    """Refuse a day on which nothing can have happened to a run's statements."""
    deadlines = Calendar(hub).of(run.scope.building, run.scope.period)
    if day > deadlines.today:
        raise HubError(Text("{day} has not come yet", day=day), field=field)
    issued = local(run.issued_at or 0, deadlines.zone).date()
    # A plan may date its statements earlier.
    if day < issued and day < (first := min(issued, run_bill(hub, run.number).issued_on)):
        raise HubError(Text("the statements were issued only on {day}", day=first), field=field)
